/* The step of reading an INI file that iniparser does. */
#ifndef SPEF_FORMAT_INI_VALUES_H
#define SPEF_FORMAT_INI_VALUES_H

#include "format/ini.h"

/* Turns what follows each entry's `=` into its value, in place: no quotes, and no comment. */
enum spef_status spef_ini_load_values(struct spef_ini *ini, struct spef_error *error);

#endif
