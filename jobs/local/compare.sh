# Reads the JSON of lnks-stokes.

# value KEY FILE prints a number or a word.
value() { grep -o "\"$1\": *[^,}]*" "$2" | head -1 | sed 's/.*: *//; s/"//g'; }

# same_optimum FILE FILE TOLERANCE succeeds if both runs converged, on as many
# states, to objectives that differ by at most the relative tolerance.
same_optimum() {
	[[ $(value converged "$1") == true && $(value converged "$2") == true ]] &&
		[[ $(value states "$1") == "$(value states "$2")" ]] &&
		awk -v a="$(value objective "$1")" -v b="$(value objective "$2")" -v tolerance="$3" \
			'BEGIN { d = a / b - 1; printf "the objectives differ by %.1e\n", d; exit !(d * d <= tolerance ^ 2) }'
}
