/// Gives a method the options that end it early. The path leads to its `Patience`.
#[doc(hidden)]
#[macro_export]
macro_rules! patience_options {
    ($method:ty, $($field:ident).+) => {
        /// Ending early. Both take effect within one iteration or factorisation of a solver. The answer is
        /// the best feasible point so far, or else the error `NoFeasiblePoint` with its `limit`.
        impl $method {
            /// Stops after this long, with the status `TimeLimit`; no limit by default.
            pub fn time_limit(mut self, limit: ::std::time::Duration) -> Self {
                self.$($field).+.time = Some(limit);
                self
            }

            /// Stops once `callback` returns `true`, with the status `Stopped`. It is asked often, and from
            /// any thread, so it should be as cheap as reading a flag.
            pub fn stop_when(mut self, callback: impl Fn() -> bool + Send + Sync + 'static) -> Self {
                self.$($field).+.callback = Some(::std::sync::Arc::new(callback));
                self
            }

            #[doc(hidden)]
            pub fn within(mut self, deadline: &$crate::internals::Deadline) -> Self {
                self.$($field).+.outer = deadline.clone();
                self
            }
        }
    };
}
