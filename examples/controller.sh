#!/bin/sh
# An adaptive controller: each round favours the values that the earlier samples lack.
# Usage: sh controller.sh URL FILE. It prints 5 rounds of 20 samples, one a line.
set -eu
url=$1

call() {
    reply=$(curl --silent --show-error --fail-with-body -H "Authorization: Bearer ${INCSAMPLER_API_KEY:-none}" "$@") ||
        { printf '%s\n' "$reply" >&2; return 1; }
    printf '%s\n' "$reply"
}

created=$(call "$url/v1/sessions?wait=3600" --data-binary @- <"$2")
session=$url/v1/sessions/$(printf '%s' "$created" | sed 's/^{"id":"\([0-9a-f]*\)".*/\1/')
samples=$(mktemp)
trap 'rm "$samples"; call -X DELETE "$session" >/dev/null' EXIT

for round in 1 2 3 4 5; do
    awk -v seed="$round" '
        { for (i = 1; i < NF; i++) if ($i > 0) balance[$i]++; else balance[-$i]-- }
        END {
            printf "{\"k\": 20, \"seed\": %d, \"format\": \"dimacs\", \"weights\": {", seed
            for (v in balance) printf "%s\"%d\": %.17g", (n++ ? ", " : ""), v, 0.5 - 0.49 * balance[v] / NR
            print "}}"
        }' "$samples" | call "$session/rounds" --data-binary @- >>"$samples"
done
cat "$samples"
