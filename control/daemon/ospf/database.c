#include "daemon/ospf/database.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/ospf/standard_lsa.h"

enum {
	DO_NOT_AGE = 0x8000,
	LENGTH_OFFSET = 18,
};

static int compare_keys(const struct lsa_key *a, const struct lsa_key *b)
{
	if (a->type != b->type)
		return a->type < b->type ? -1 : 1;
	if (a->id != b->id)
		return a->id < b->id ? -1 : 1;
	return (a->origin > b->origin) - (a->origin < b->origin);
}

size_t database_seek(const struct database *database, struct lsa_key key)
{
	size_t low = 0, high = database->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (compare_keys(&database->lsas[middle]->key, &key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static struct lsa *lsa_at(const struct database *database, size_t position, struct lsa_key key)
{
	if (position < database->count && !compare_keys(&database->lsas[position]->key, &key))
		return database->lsas[position];
	return NULL;
}

const struct lsa *database_find(const struct database *database, struct lsa_key key)
{
	return lsa_at(database, database_seek(database, key), key);
}

bool lsa_read_key(const uint8_t *bytes, size_t size, struct lsa_key *key)
{
	struct wire_reader header = wire_reader(bytes, size);

	wire_take(&header, 3); /* age and options */
	key->type = wire_get8(&header);
	key->id = wire_get32(&header);
	key->origin = wire_get32(&header);
	return size >= LSA_HEADER_SIZE;
}

static bool is_wanted(struct lsa_key key)
{
	if (key.type == LSA_AREA_OPAQUE)
		return key.id >= notice_lsa_id(SLOT_ROUTER, 0) &&
		       key.id < notice_lsa_id(SLOT_END, 0);
	return key.type == LSA_ROUTER || key.type == LSA_NETWORK || key.type == LSA_EXTERNAL;
}

static void count_change(struct database *database, struct lsa_key key)
{
	if (key.type == LSA_AREA_OPAQUE && key.id >> 16 == notice_lsa_id(SLOT_DEMANDS, 0) >> 16)
		database->demand_changes++;
	else
		database->area_changes++;
}

static enum spef_status check_body(const struct lsa *lsa, struct spef_error *error)
{
	struct notice notice = {0};
	size_t fragment_count;
	enum spef_status status;

	if (lsa->key.type != LSA_AREA_OPAQUE)
		return standard_lsa_check(lsa, error);
	status = notice_decode(lsa->body, lsa->size, &notice, &fragment_count, error);
	notice_free(&notice);
	return status;
}

static void store(struct database *database, struct lsa *lsa)
{
	size_t position = database_seek(database, lsa->key);
	struct lsa *old = lsa_at(database, position, lsa->key);

	if (old) {
		free(old);
	} else {
		database->lsas = spef_grow(database->lsas, &database->room, database->count + 1,
					   sizeof(struct lsa *));
		memmove(&database->lsas[position + 1], &database->lsas[position],
			(database->count++ - position) * sizeof(struct lsa *));
	}
	database->lsas[position] = lsa;
	count_change(database, lsa->key);
}

enum spef_status database_put(struct database *database, const uint8_t *bytes, size_t size,
			      double now, struct spef_error *error)
{
	struct wire_reader reader = wire_reader(bytes, size);
	struct lsa_key key;
	struct lsa *lsa;
	enum spef_status status;

	if (!lsa_read_key(bytes, size, &key))
		return spef_fail(error, SPEF_BAD_INPUT, "an LSA of only %zu bytes", size);
	if (!is_wanted(key))
		return SPEF_OK;

	lsa = spef_alloc(1, sizeof *lsa + size - LSA_HEADER_SIZE);
	lsa->key = key;
	lsa->withdrawn = (wire_get16(&reader) & ~DO_NOT_AGE) >= LSA_MAX_AGE;
	lsa->withdrawn_at = now;
	lsa->size = size - LSA_HEADER_SIZE;
	memcpy(lsa->body, bytes + LSA_HEADER_SIZE, lsa->size);
	wire_take(&reader, LENGTH_OFFSET - 2);
	if (wire_get16(&reader) == size)
		status = check_body(lsa, error);
	else
		status = spef_fail(error, SPEF_BAD_INPUT, "a length other than its header's");
	lsa->malformed = status != SPEF_OK;
	store(database, lsa);
	if (status != SPEF_OK)
		spef_error_prefix(error, "type %u LSA %s from %s", key.type, ipv4_text(key.id).text,
				  ipv4_text(key.origin).text);
	return status;
}

static void withdraw(struct database *database, struct lsa *lsa, double now)
{
	if (!lsa || lsa->withdrawn)
		return;
	lsa->withdrawn = true;
	lsa->withdrawn_at = now;
	count_change(database, lsa->key);
}

void database_withdraw(struct database *database, struct lsa_key key, double now)
{
	withdraw(database, lsa_at(database, database_seek(database, key), key), now);
}

void database_withdraw_all(struct database *database, double now)
{
	for (size_t i = 0; i < database->count; i++)
		withdraw(database, database->lsas[i], now);
}

void database_expire(struct database *database, double before)
{
	size_t kept = 0;

	for (size_t i = 0; i < database->count; i++) {
		struct lsa *lsa = database->lsas[i];

		if (!lsa->withdrawn || lsa->withdrawn_at >= before) {
			database->lsas[kept++] = lsa;
			continue;
		}
		if (lsa->key.type == LSA_AREA_OPAQUE)
			count_change(database, lsa->key);
		free(lsa);
	}
	database->count = kept;
}

void database_free(struct database *database)
{
	for (size_t i = 0; i < database->count; i++)
		free(database->lsas[i]);
	free(database->lsas);
	*database = (struct database){0};
}

struct notice_state database_read_notice(const struct database *database, uint32_t origin,
					 enum notice_slot slot, struct notice *notice)
{
	const struct lsa *lsa = database_find(database, notice_key(origin, slot, 0));
	struct notice_state state = {0};
	struct spef_error error;
	size_t count, its_count;
	uint32_t number;

	if (!lsa || lsa->malformed ||
	    notice_decode(lsa->body, lsa->size, notice, &count, &error) != SPEF_OK)
		return state;
	state = (struct notice_state){.found = true, .whole = true, .live = !lsa->withdrawn};
	number = notice->number;
	for (size_t i = 1; i < count; i++) {
		lsa = database_find(database, notice_key(origin, slot, i));
		if (!lsa || lsa->malformed ||
		    notice_decode(lsa->body, lsa->size, notice, &its_count, &error) != SPEF_OK ||
		    its_count != count || notice->number != number)
			state.whole = false;
	}
	return state;
}
