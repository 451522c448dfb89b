#include "daemon/commands/commands.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/commands/route_get.h"
#include "daemon/commands/views.h"
#include "daemon/drain.h"
#include "daemon/files/reload.h"

void commands_reply(struct request *request, enum spef_status status, json_t *result,
		    const struct spef_error *error)
{
	json_t *reply = status ? json_pack("{s:i, s:o}", "status", status, "message",
					   json_text(error->message))
			       : json_pack("{s:i, s:o?}", "status", status, "result", result);
	char *text = json_dumps(reply, JSON_COMPACT);

	request_reply(request, text ? text : spef_strdup(""));
	json_decref(reply);
}

static enum spef_status show(struct router *router, json_t *arguments, json_t **result,
			     struct spef_error *error)
{
	struct view_filter filter = {.limit = -1};
	const char *name;

	if (json_unpack(arguments, "{s:s, s?s, s?I}", "view", &name, "only", &filter.only, "limit",
			&filter.limit))
		return spef_fail(error, SPEF_BAD_INPUT, "show needs a view");
	return view_render(router, name, &filter, result, error);
}

static enum spef_status drain(struct router *router, json_t *arguments, json_t **result,
			      struct spef_error *error)
{
	const char *link;
	int drained;

	if (json_unpack(arguments, "{s:s, s:b}", "link", &link, "drained", &drained))
		return spef_fail(error, SPEF_BAD_INPUT,
				 "drain needs a link, and whether it is drained");
	return drain_link(router, link, drained, result, error);
}

static const struct {
	const char *name;
	enum spef_status (*run)(struct router *router, json_t *arguments, json_t **result,
				struct spef_error *error);
} immediate_commands[] = {
	{"show", show},
	{"drain", drain},
	{"route get", route_get},
};

static enum spef_status run(struct router *router, const char *name, json_t *arguments,
			    json_t **result, struct spef_error *error)
{
	for (size_t c = 0; c < SPEF_COUNT_OF(immediate_commands); c++)
		if (!strcmp(name, immediate_commands[c].name))
			return immediate_commands[c].run(router, arguments, result, error);
	return spef_fail(error, SPEF_BAD_INPUT,
			 "spef-control " SPEF_VERSION " has no command \"%.80s\"", name);
}

static void reply_later(void *request, enum spef_status status, json_t *result,
			const struct spef_error *error)
{
	commands_reply(request, status, result, error);
}

static void handle(void *context, struct request *request, const char *text)
{
	struct command_server *server = context;
	json_t *arguments = json_loads(text, 0, NULL), *result = NULL;
	const char *name = json_string_value(json_object_get(arguments, "command"));
	struct spef_error error;

	if (name && !strcmp(name, "reload")) {
		files_reload(server->router, reply_later, request);
	} else if (name && !strcmp(name, "settle")) {
		files_await(server->router, reply_later, request);
	} else {
		enum spef_status status =
			run(server->router, name ? name : "", arguments, &result, &error);

		commands_reply(request, status, result, &error);
	}
	json_decref(arguments);
}

static int accept_client(void *context)
{
	struct command_server *server = context;

	return spef_listener_accept(&server->listener);
}

enum spef_status commands_open(struct command_server *server, const char *run_dir,
			       struct spef_error *error)
{
	*server = (struct command_server){0};
	return spef_listener_open(&server->listener, run_dir, SPEF_CONTROL_SOCKET, error);
}

void commands_serve(struct command_server *server, struct router *router)
{
	server->router = router;
	server->requests = (struct request_server){.loop = router->loop,
						   .terminator = "\n",
						   .accept = accept_client,
						   .handle = handle,
						   .context = server};
	request_server_start(&server->requests, server->listener.socket);
}

void commands_close(struct command_server *server)
{
	if (server->router)
		request_server_stop(&server->requests);
	spef_listener_close(&server->listener);
}
