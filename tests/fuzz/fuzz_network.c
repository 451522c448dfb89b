/*
 * Every format of networks and demands. What is accepted must come back the same through our INI.
 */
#include "fuzz.h"

#include "format/network_file.h"

static const char routers[] = "[router a]\n[router b]\n[router c]\n";
static const struct spef_read_options options = {.default_capacity = 1e9};

static char *as_ini(const struct spef_network *network)
{
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	spef_network_write(network, stream);
	fclose(stream);
	return text;
}

static void check_round_trip(const struct spef_network *network)
{
	char *first = as_ini(network);
	struct spef_network *again;
	struct spef_error error;

	if (spef_network_parse("written", first, strlen(first), NULL, &again, &error)) {
		fprintf(stderr, "%s\n%s", error.message, first);
		abort();
	}

	char *second = as_ini(again);

	require(again->router_count == network->router_count &&
		again->link_count == network->link_count);
	require(!strcmp(first, second));
	free(first);
	free(second);
	spef_network_free(again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct spef_network *network;
	struct spef_error error;

	if (!spef_network_parse("fuzz", data, size, &options, &network, &error)) {
		check_round_trip(network);
		spef_network_free(network);
	}
	require(!spef_network_parse("routers", routers, strlen(routers), NULL, &network, &error));
	if (!spef_demands_parse("fuzz", data, size, &options, network, &error))
		check_round_trip(network);
	spef_network_free(network);
	return 0;
}
