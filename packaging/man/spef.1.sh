#!/bin/sh
# usage: spef.1.sh SPEF. Prints the CLI's manual page, made from its own help.
set -eu
spef=$1

escape() {
	sed -e 's/\\/\\e/g' -e 's/-/\\-/g' -e "s/^[.']/\\\\\&&/"
}

cat <<EOF
.TH SPEF 1 "" "$("$spef" --version)"
.SH NAME
spef \- plan networks for optimal traffic engineering, and operate a spef router
.SH SYNOPSIS
.B spef
.RI [ COMMAND "] [" ARGUMENT ...]
.SH DESCRIPTION
Results go to standard output, as a table or with
.BR \-\-json ;
progress and messages go to standard error.
With no command,
.B spef
shows the running router's status.
.SH COMMANDS
EOF
for command in $("$spef" --help | awk '/^  [a-z]/ { print $1 }'); do
	"$spef" "$command" --help | escape | awk '
		NR == 1 { sub(/^usage: /, ""); print ".SS " $0; next }
		/^ +\\-/ { sub(/^ +/, ""); sub(/  +/, "\n"); print ".TP\n.B " $0; next }
		NF { print ".PP\n" $0 }'
done
cat <<'EOF'
.SH ENVIRONMENT
.TP
.B SPEF_RUN_DIR
The running router's folder, if it is not
.IR /run/spef .
.SH EXIT STATUS
0 done; 1 failed while running; 2 bad usage or input; 3 the demands do not fit the network.
.SH SEE ALSO
.BR spef\-control (8),
.BR spef\-dataplane (8),
and the manual in
.IR /usr/share/doc/spef .
EOF
