#include "cli/router/client.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "channel/unix_socket.h"
#include "format/router/router_file.h"

const char *default_run_dir(void)
{
	const char *folder = getenv("SPEF_RUN_DIR");

	return folder && *folder ? folder : SPEF_DEFAULT_RUN_DIR;
}

static enum spef_status explain_no_router(const char *run_dir, struct spef_error *error)
{
	if (errno == EACCES)
		return spef_fail(
			error, SPEF_FAILED,
			"%s is closed to this user: run as the user of spef-control, or as root",
			run_dir);
	if (errno == ENOENT || errno == ECONNREFUSED)
		return spef_fail(error, SPEF_FAILED,
				 "no spef-control is running in %s: start one, or name its folder "
				 "with --run-dir; spef --help lists the commands",
				 run_dir);
	return spef_fail_errno(error, SPEF_FAILED, "cannot reach spef-control in %s", run_dir);
}

/* Takes the socket. */
static json_t *exchange(int socket, const char *request)
{
	char *line = spef_format("%s\n", request);
	bool sent = send(socket, line, strlen(line), MSG_NOSIGNAL) == (ssize_t)strlen(line);
	FILE *stream = sent ? fdopen(socket, "r") : NULL;
	json_t *reply = stream ? json_loadf(stream, 0, NULL) : NULL;

	if (stream)
		fclose(stream);
	else
		close(socket);
	free(line);
	return reply;
}

enum spef_status router_ask(const char *run_dir, json_t *request, json_t **result,
			    struct spef_error *error)
{
	char *text = json_dumps(request, JSON_COMPACT);

	json_decref(request);
	if (!text)
		return spef_fail(error, SPEF_BAD_INPUT, "an argument is not UTF-8");

	int socket = spef_socket_connect(run_dir, SPEF_CONTROL_SOCKET);
	enum spef_status status = socket < 0 ? explain_no_router(run_dir, error) : SPEF_OK;
	json_t *reply = status ? NULL : exchange(socket, text);

	free(text);
	if (status)
		return status;
	if (!reply)
		return spef_fail(error, SPEF_FAILED, "spef-control in %s gave no answer", run_dir);
	status = (enum spef_status)field_number(reply, "status");
	if (status)
		spef_error_set(error, "%s", field_text(reply, "message"));
	else if (result)
		*result = json_incref(json_object_get(reply, "result"));
	json_decref(reply);
	return status;
}

enum spef_status router_show(const char *run_dir, const char *view, json_t **result,
			     struct spef_error *error)
{
	return router_ask(run_dir, json_pack("{s:s, s:s}", "command", "show", "view", view), result,
			  error);
}

enum spef_status router_reload(const char *run_dir, json_t **result, struct spef_error *error)
{
	return router_ask(run_dir, json_pack("{s:s}", "command", "reload"), result, error);
}

enum spef_status router_route_get(const char *run_dir, const struct spef_flow *flow,
				  json_t **result, struct spef_error *error)
{
	json_t *request =
		json_pack("{s:s, s:s, s:s, s:i, s:i, s:i, s:i}", "command", "route get", "source",
			  spef_address_text(&flow->source).text, "destination",
			  spef_address_text(&flow->destination).text, "protocol", flow->protocol,
			  "source_port", flow->source_port, "destination_port",
			  flow->destination_port, "label", flow->label);

	return router_ask(run_dir, request, result, error);
}

enum spef_status router_settle(const char *run_dir, json_t **result, struct spef_error *error)
{
	return router_ask(run_dir, json_pack("{s:s}", "command", "settle"), result, error);
}

double field_number(const json_t *object, const char *name)
{
	return json_number_value(json_object_get(object, name));
}

const char *field_text(const json_t *object, const char *name)
{
	const char *text = json_string_value(json_object_get(object, name));

	return text ? text : "";
}
