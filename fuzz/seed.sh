#!/usr/bin/env bash
# Fills fuzz/corpus/TARGET with the project's own scripts and data, for the fuzzer to start from.
set -euo pipefail
cd "$(dirname "$0")/.."

# Copies the small files that have one of the extensions, each under the name of its checksum.
seed() {
    local corpus=fuzz/corpus/$1 extension file
    mkdir -p "$corpus"
    for extension in "${@:2}"; do
        find tests examples -type f -name "*.$extension" -size -5k | while IFS= read -r file; do
            cp -- "$file" "$corpus/$(cksum <"$file" | cut -d ' ' -f 1)"
        done
    done
}

seed numblang numb monkey
seed ve ve
seed cloris cloris
seed fldw fldw
seed lachesis lac
seed json json
seed format

grep -rh --include '*.fldw' '// stdin: ' tests | sed 's|.*// stdin: ||' >fuzz/corpus/fldw/input-lines
printf '%s' '[-0, 1.5e-3, 9223372036854775808, "\ud83d\ude00\n", {"": [null, true, false]}]' >fuzz/corpus/json/scalars
printf '%s' '-1234567>08.2' >fuzz/corpus/format/padded
