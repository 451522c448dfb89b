/* A function that can fail returns a status, and leaves a message for the user in its last
 * argument. */
#ifndef SPEF_BASE_ERROR_H
#define SPEF_BASE_ERROR_H

/* The values are also the programs' exit statuses. */
enum spef_status {
	SPEF_OK = 0,
	SPEF_FAILED = 1,
	SPEF_BAD_INPUT = 2,
	SPEF_DOES_NOT_FIT = 3,
};

struct spef_error {
	char message[1024];
};

__attribute__((format(printf, 2, 3))) void spef_error_set(struct spef_error *error,
							  const char *format, ...);

/* Puts "CONTEXT: " before the message, as in "net.ini:7: ". */
__attribute__((format(printf, 2, 3))) void spef_error_prefix(struct spef_error *error,
							     const char *format, ...);

/* Appends ": " and the text for errno. */
__attribute__((format(printf, 2, 3))) void spef_error_set_errno(struct spef_error *error,
								const char *format, ...);

/* For `return spef_fail(...)`. Macros, so that static analysis sees which status comes back. */
#define spef_fail(error, status, ...) (spef_error_set(error, __VA_ARGS__), (status))
#define spef_fail_errno(error, status, ...) (spef_error_set_errno(error, __VA_ARGS__), (status))

#endif
