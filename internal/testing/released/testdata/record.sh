#!/usr/bin/env bash
# record.sh SOLVE FOLDER has the released command SOLVE fill FOLDER/written.
# Run it once for each release, and never again.
set -euf
solve=$(realpath "$1")
cd "$2"
mkdir written
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
ln -s "$PWD/models" "$PWD/written" "$scratch"
commands=$(grep '^[0-9]' commands)
cd "$scratch"

while read -r code output arguments; do
  status=0
  "$solve" $arguments >stdout || status=$?
  [[ $status == "$code" ]] || { echo "exit $status from solve $arguments" >&2; exit 1; }
  [[ $output == - || -e written/$output ]] && continue
  [[ -e $output ]] || mv stdout "$output"
  mv "$output" written/
done <<<"$commands"

for command in "" check sweep merge optimize sensitivity; do
  "$solve" $command --help | sed -nE "s/^ +(-., )?(--[a-z-]+).*/$command \2/p"
done >written/flags

# A sweep that is killed before its end. The first three points are kept.
"$solve" sweep models/mmm.yaml --vary arrival_rate=0.002:0.002:6 --threads 1 --out table.csv &
until [[ -s table.csv.journal ]] && (($(wc -l <table.csv.journal) >= 3)); do :; done
kill -9 $!
head -n 3 table.csv.journal >written/table.csv.journal
