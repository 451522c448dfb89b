core_sources += files('channel.c', 'ring.c', 'unix_socket.c')
core_sources += custom_target(input: 'messages.h', output: 'version_checked.h',
  command: [find_program('check_version.sh'), '@OUTPUT@', '@INPUT@'])
