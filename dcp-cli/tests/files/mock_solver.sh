#!/bin/sh
# A solver for a model of one row and two columns, which does what its options say.
act=answer code=0 values='1 1' dual=0 words=done log=/dev/null
for option; do
  case $option in
    act=*) act=${option#*=} ;;
    code=*) code=${option#*=} ;;
    values=*) values=${option#*=} ;;
    dual=*) dual=${option#*=} ;;
    words=*) words=${option#*=} ;;
    log=*) log=${option#*=} ;;
  esac
done

answer() {
  # shellcheck disable=SC2086
  printf '%s\n' "$words" '' Options 3 1 1 0 1 1 2 2 "$dual" $values "objno 0 $code" >model.sol
}

case $act in
  hang) trap '' INT ;;
  yield) trap 'answer; exit' INT ;;
esac
sleep 600 &
printf '%s\n' "$PWD" $$ $! >"$log"
case $act in
  answer) answer ;;
  crash) echo 'out of licences' >&2; answer; kill -KILL $$ ;;
  silent) ;;
  garble) echo 'Options 3 one' >model.sol ;;
  hang | yield) wait ;;
esac
