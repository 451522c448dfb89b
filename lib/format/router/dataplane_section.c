#include "format/router/dataplane_section.h"

#include <ctype.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "format/ini.h"
#include "format/value.h"

enum {
	DEFAULT_HOST_RATE = 20000,
	MOST_HOST_RATE = 1000000,
};

const char *const spef_choice_words[] = {"auto", "yes", "no", NULL};
static const char *const simd_words[] = {"auto", "portable", "avx2", "avx512", NULL};

static uint64_t seed_from_name(const char *name)
{
	uint64_t seed = 0;

	for (; *name; name++)
		seed = spef_mix64(seed + (uint64_t)tolower((unsigned char)*name));
	return seed;
}

static enum spef_status add_core(struct spef_dataplane_config *config, uint32_t core,
				 struct spef_error *error)
{
	for (size_t i = 0; i < config->core_count; i++)
		if (config->cores[i] == core)
			return spef_fail(error, SPEF_BAD_INPUT, "core %u is listed twice", core);
	if (config->core_count == SPEF_MAX_WORKERS)
		return spef_fail(error, SPEF_BAD_INPUT, "expected at most %d", SPEF_MAX_WORKERS);
	config->cores[config->core_count++] = core;
	return SPEF_OK;
}

/* 3, or 2-5. */
static enum spef_status add_core_range(struct spef_dataplane_config *config, char *text,
				       struct spef_error *error)
{
	char *dash = strchr(text + 1, '-');
	uint64_t first = 0, last = 0;

	if (dash)
		*dash = '\0';

	enum spef_status status = spef_integer_parse(text, 0, CPU_SETSIZE - 1, &first, error);

	if (!status)
		status = spef_integer_parse(dash ? dash + 1 : text, first, CPU_SETSIZE - 1, &last,
					    error);
	for (uint64_t core = first; core <= last && !status; core++)
		status = add_core(config, core, error);
	return status;
}

static enum spef_status read_cores(const struct spef_ini *ini, const struct spef_ini_entry *entry,
				   struct spef_dataplane_config *config, struct spef_error *error)
{
	char *copy = spef_strdup(entry->value), *rest = copy, *item;
	enum spef_status status = SPEF_OK;

	while (!status && (item = spef_next_item(&rest)))
		status = add_core_range(config, item, error);
	free(copy);
	if (status) {
		spef_error_prefix(error, "%s:%u: cores", ini->path, entry->line);
		return status;
	}
	if (!config->core_count)
		return spef_ini_fail(ini, entry->line, error,
				     "cores: expected a list such as 2-5, 8");
	if (config->worker_count && config->worker_count != config->core_count)
		return spef_ini_fail(ini, entry->line, error,
				     "cores lists %zu, but workers is %u: expected one for each",
				     config->core_count, config->worker_count);
	config->worker_count = config->core_count;
	return SPEF_OK;
}

enum spef_status spef_dataplane_section_read(const struct spef_ini *ini,
					     const struct spef_ini_section *section,
					     const char *router_name,
					     struct spef_dataplane_config *config,
					     struct spef_error *error)
{
	const struct spef_ini_entry *cores = NULL;
	const struct spef_ini_key keys[] = {
		{"workers", .least = 1, .most = SPEF_MAX_WORKERS, .integer = &config->worker_count},
		{"cores", .entry = &cores},
		{"busy_poll", .flag = &config->busy_poll},
		{"huge_pages", .words = spef_choice_words, .choice = &config->huge_pages},
		{"host_rate", .least = 1, .most = MOST_HOST_RATE, .integer = &config->host_rate},
		{"simd", .words = simd_words, .choice = &config->simd},
		{"hash_seed", .integer64 = &config->hash_seed},
		{"hash_tunnels", .flag = &config->hash_tunnels},
		{"rebalance", .flag = &config->rebalance},
		{"telemetry", .flag = &config->telemetry},
		{"dpdk_options", .text = &config->dpdk_options},
		{0},
	};

	*config = (struct spef_dataplane_config){.hash_seed = seed_from_name(router_name),
						 .host_rate = DEFAULT_HOST_RATE,
						 .telemetry = true};

	enum spef_status status = spef_ini_read_keys(ini, section, keys, error);

	if (!status && cores)
		status = read_cores(ini, cores, config, error);
	if (!config->worker_count)
		config->worker_count = 1;
	return status;
}

void spef_dataplane_config_free(struct spef_dataplane_config *config)
{
	free(config->dpdk_options);
	config->dpdk_options = NULL;
}
