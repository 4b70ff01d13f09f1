# Bash completion for gpart and gengine. Words come from the programs' own help and lists, so they
# are never out of date. Where none fits, bash completes file names.

# Prints the candidates for the word after PREVIOUS. Usage: _gpart_words PROGRAM PREVIOUS CURRENT
_gpart_words() {
    local program=$1 previous=$2 current=$3 command=${COMP_WORDS[1]}
    if ((COMP_CWORD == 1)); then
        "$program" --help | awk '/^  [a-z]/ { print $1 }'
        echo --help --version
    elif [[ $current == -* ]]; then
        {
            "$program" "$command" --help
            [[ $command != run ]] || "$program" run "${COMP_WORDS[2]}" --help
        } | grep -oE '^ +(-., )?--[a-z0-9-]+' | grep -oE -- '--.*'
    elif [[ $previous == run ]]; then
        "$program" list | awk '/^[a-z]/ { print $1 }'
    elif [[ $previous == -m || $previous == --method ]]; then
        "$program" partition --help | sed -n '/^Methods:/,/^$/s/^  \([a-z]*\) .*/\1/p'
    else
        # Choices are written a|b|c, after the option or subcommand that takes them.
        "$program" "$command" --help | awk -v word="$previous" '{
            for (i = 1; i < NF; i++) {
                value = $i == word "," ? $(i + 2) : $i == word ? $(i + 1) : ""
                if (gsub(/\|/, " ", value)) print value
            }
        }'
    fi
}

_gpart_complete() {
    local words
    words=$(_gpart_words "$1" "$3" "$2" 2>/dev/null)
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}

complete -o default -F _gpart_complete gpart gengine
