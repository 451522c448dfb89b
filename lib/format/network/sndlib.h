/* What SNDlib's two formats share. */
#ifndef SPEF_FORMAT_NETWORK_SNDLIB_H
#define SPEF_FORMAT_NETWORK_SNDLIB_H

#include "format/network/reader.h"

/* Reads a unit such as MBITPERSEC, as bit/s. */
enum spef_status spef_sndlib_unit(struct spef_reader *reader, const char *text, unsigned line,
				  double *unit);

/* A unit of 0 is one that the file has not stated: it becomes Mbit/s, with a warning. */
enum spef_status spef_sndlib_rate(struct spef_reader *reader, const char *text, unsigned line,
				  double *unit, double *rate);

void spef_sndlib_add_module(struct spef_edge *edge, double capacity);

#endif
