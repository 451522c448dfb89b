/* The daemons' messages: one line each on standard error, where a service manager collects them. */
#ifndef SPEF_BASE_LOG_H
#define SPEF_BASE_LOG_H

__attribute__((format(printf, 1, 2))) void spef_log(const char *format, ...);

#endif
