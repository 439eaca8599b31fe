// Containers. Running out of memory ends the test, so that it cannot pass for an answer of the simulated GPU.
#include "sim.h"

#include <stdio.h>

static void *present(void *memory) {
  if (!memory) {
    fputs("simgpu: out of memory\n", stderr);
    abort();
  }
  return memory;
}

void *zeroed(size_t size) { return present(calloc(1, MAX(size, 1))); }

// Returns the array with room for one more item.
void *grown(void *array, size_t count, size_t *capacity, size_t item_size) {
  if (count < *capacity) return array;
  *capacity = MAX(16, 2 * count);
  return present(realloc(array, *capacity * item_size));
}

static entry **bucket(const table *t, uint64_t id) {
  return &t->buckets[(id * 0x9E3779B97F4A7C15u >> 32) & (t->size - 1)];
}

static void push(table *t, entry *e) {
  entry **head = bucket(t, e->id);
  e->next = *head;
  *head = e;
}

void table_put(table *t, entry *e, uint64_t id) {
  if (t->count == t->size) {
    table old = *t;
    t->size = MAX(64, 2 * old.size);
    t->buckets = zeroed(t->size * sizeof *t->buckets);
    for (size_t i = 0; i < old.size; i++)
      for (entry *moved = old.buckets[i], *next; moved; moved = next) {
        next = moved->next;
        push(t, moved);
      }
    free(old.buckets);
  }
  e->id = id;
  push(t, e);
  t->count++;
}

static entry **link_to(const table *t, uint64_t id) {
  entry **link = bucket(t, id);
  while (*link && (*link)->id != id) link = &(*link)->next;
  return link;
}

void *table_get(const table *t, uint64_t id) { return t->count ? *link_to(t, id) : NULL; }

void *table_take(table *t, uint64_t id) {
  if (!t->count) return NULL;
  entry **link = link_to(t, id), *e = *link;
  if (e) {
    *link = e->next;
    t->count--;
  }
  return e;
}

void table_free(table *t, void (*free_entry)(void *)) {
  for (size_t i = 0; i < t->size; i++)
    for (entry *e = t->buckets[i], *next; e; e = next) {
      next = e->next;
      free_entry(e);
    }
  free(t->buckets);
}
