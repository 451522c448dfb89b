/* spef capture: records what a running data plane receives and sends, as pcapng. */
#ifndef SPEF_CLI_CAPTURE_CAPTURE_H
#define SPEF_CLI_CAPTURE_CAPTURE_H

#include "cli/command.h"

enum spef_status run_capture(struct invocation *call, struct spef_error *error);

#endif
