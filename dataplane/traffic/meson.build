dataplane_sources += files('player.c')
