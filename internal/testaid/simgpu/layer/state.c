// Maps the state that the test shares, and reports violations into it.
#include "sim.h"

#include <fcntl.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

sim_state *state_open(void) {
  const char *path = getenv("VKHIC_SIMGPU_STATE");
  int file = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
  if (file < 0) return NULL;
  struct stat status;
  void *mapped = MAP_FAILED;
  if (fstat(file, &status) == 0 && status.st_size == sizeof(sim_state))
    mapped = mmap(NULL, sizeof(sim_state), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  close(file);
  return mapped == MAP_FAILED ? NULL : mapped;
}

void state_close(sim_state *s) { munmap(s, sizeof *s); }

void state_lock(sim_state *s) {
  while (!sim_try_lock(s)) sched_yield();
}

void violation(sim_state *s, const char *format, ...) {
  char text[SIM_TEXT] = {0};
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);

  state_lock(s);
  if (s->violation_count < SIM_VIOLATIONS) memcpy(s->violations[s->violation_count], text, sizeof text);
  s->violation_count++;
  sim_unlock(s);
}
