// Memory for a hash table.
#pragma once

#include <sys/mman.h>

#include <memory>
#include <vector>

namespace inc {

// A table is read at random, so with ordinary pages nearly every read of a large one also misses the processor's
// cache of page addresses. Linux gives huge pages on request. A refusal only costs time.
template <class Entry>
std::vector<Entry> allocate_table(size_t size) {
  std::vector<Entry> entries;
  entries.reserve(size);
#ifdef MADV_HUGEPAGE
  constexpr size_t huge_page = size_t(2) << 20U;
  void* start = entries.data();
  size_t bytes = size * sizeof(Entry);
  if (std::align(huge_page, huge_page, start, bytes) != nullptr)
    madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
#endif
  entries.resize(size);
  return entries;
}

}  // namespace inc
