core_sources += files('channel.c', 'ring.c', 'unix_socket.c')
