#include "tables/region.h"

#include <sys/mman.h>

enum {
	HUGE_PAGE_SIZE = 1 << 21,
};

static size_t whole_pages(size_t size)
{
	return (size + HUGE_PAGE_SIZE - 1) / HUGE_PAGE_SIZE * HUGE_PAGE_SIZE;
}

static size_t mapping_size(size_t limit)
{
	return whole_pages(limit) + HUGE_PAGE_SIZE;
}

bool region_open(struct region *region, size_t limit, bool is_hot)
{
	uint8_t *mapping =
		mmap(NULL, mapping_size(limit), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	*region = (struct region){0};
	if (mapping == MAP_FAILED)
		return false;
	region->mapping = mapping;
	region->bytes = mapping + (whole_pages((uintptr_t)mapping) - (uintptr_t)mapping);
	region->limit = limit;
	if (is_hot)
		madvise(region->bytes, whole_pages(limit), MADV_HUGEPAGE);
	return true;
}

void region_close(struct region *region)
{
	if (region->mapping)
		munmap(region->mapping, mapping_size(region->limit));
	*region = (struct region){0};
}

bool region_grow(struct region *region, size_t size)
{
	if (size > region->limit)
		return false;
	if (size <= region->size)
		return true;
	if (mprotect(region->bytes + region->size, whole_pages(size) - region->size,
		     PROT_READ | PROT_WRITE))
		return false;
	region->size = whole_pages(size);
	return true;
}
