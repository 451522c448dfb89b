# Completion for spef. The words come from its own help, so they cannot fall behind.
_spef() {
	local word=${COMP_WORDS[COMP_CWORD]} help choices
	if ((COMP_CWORD == 1)); then
		choices="--help --version $("$1" --help | awk '/^  [a-z]/ { print $1 }')"
	else
		help=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null)
		if [[ $word == -* ]]; then
			choices=$(grep -oP '^ +(-., )?\K--[a-z0-9-]+' <<<"$help")
		elif ((COMP_CWORD == 2)); then
			choices=$(head -n 1 <<<"$help" | cut -d ' ' -f 4- | grep -oP '(?<![-\w.])[a-z][a-z-]+')
		fi
	fi
	mapfile -t COMPREPLY < <(compgen -W "${choices:-}" -- "$word")
}
complete -o default -F _spef spef
