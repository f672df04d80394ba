# Builds mumps.c beside this script, once, and runs it with the arguments.
set -e
program="$(dirname "$0")/mumps"
[ -x "$program" ] || cc -O2 -o "$program" "$program.c" -ldmumps_seq
exec "$program" "$@"
