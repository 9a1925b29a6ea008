const slider = document.getElementById("step");
slider?.addEventListener("input", () => {
  for (const frame of document.querySelectorAll("[data-step]")) {
    frame.classList.toggle("shown", frame.dataset.step === slider.value);
  }
});
