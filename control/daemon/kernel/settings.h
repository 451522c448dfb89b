/*
 * Linux's settings that keep it from being the router's slow path. We advise, and never set them.
 */
#ifndef SPEF_DAEMON_KERNEL_SETTINGS_H
#define SPEF_DAEMON_KERNEL_SETTINGS_H

#include "daemon/kernel/interfaces.h"

/* A new array with a sentence for each wrong setting, which says what to do. */
json_t *settings_advise(const struct interfaces *interfaces);

#endif
