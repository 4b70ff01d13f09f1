#!/bin/bash
# Prints a program's man page, made from its --help so that the two cannot differ.
# Usage: man_page.sh PROGRAM MANUAL_FOLDER
set -euo pipefail

program=$1 manual=$2
name=$(basename "$program")
overview=$("$program" --help)

escape() {
    sed -e 's/\\/\\e/g; s/-/\\-/g' -e "s/'/\\\\(aq/g" -e 's/^\./\\\&./'
}

# A subcommand's help is its usage, prose with indented displays, its options and an example.
typeset_help() {
    awk '
        function display(on) { if (on != shown) print on ? ".EX" : ".EE\n.nh"; shown = on }
        /^$/                    { display(0); gap = 1; next }
        sub(/^Usage: /, "")     { print ".B " $0; next }
        /^Options:$/            { options = 1; next }
        gap                     { gap = 0; if (!(options && /^ /)) { print ".PP"; options = 0 } }
        options && /^(  |      )\\-/ {
            tag = $1 ~ /,$/ ? $1 " " $2 : $1
            $0 = substr($0, index($0, tag) + length(tag))
            if (match($0, /^ [^ a-z][^ ]*/) || match($0, /^ [^ ]*\|[^ ]*/)) {
                tag = tag " \\fI" substr($0, 2, RLENGTH - 1) "\\fP"
                $0 = substr($0, RLENGTH + 1)
            }
            print ".TP\n.B " tag
        }
        options                 { sub(/^ +/, ""); if ($0 != "") print "\\&" $0; next }
                                { display($0 ~ /^ /); print }
        END                     { display(0) }'
}

cat <<EOF
.TH ${name^^} 1 "" "$("$program" --version)" "User Commands"
.nh
.ad l
.SH NAME
$name \\- $(sed -n '3s/\.$//; 3s/./\l&/p' <<<"$overview" | escape)
.SH SYNOPSIS
.B $name
.I COMMAND
[options]
.SH COMMANDS
EOF
awk '/^  [a-z]/ { print $1 }' <<<"$overview" | while read -r command; do
    echo ".SS $command"
    "$program" "$command" --help | escape | typeset_help
done
cat <<EOF
.SH EXIT STATUS
0 on success, 1 on failure, 2 on wrong usage.
.SH SEE ALSO
.BR gpart (1),
.BR gengine (1),
.BR mpirun (1),
and the manual in
.I $(escape <<<"$manual")
EOF
