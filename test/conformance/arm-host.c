/* arm-host RUNTIME KERNEL...: reads a job as arm.ts writes it, runs it, and writes its arrays back.
 * With no job, it prints the number of lanes. */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static void *find(const char *path, const char *name) {
  void *library = dlopen(path, RTLD_NOW);
  if (library) return dlsym(library, name);
  fprintf(stderr, "%s\n", dlerror());
  exit(1);
}

static void *take(void *place, size_t bytes) {
  if (fread(place, 1, bytes, stdin) != bytes) exit(1);
  return place;
}

int main(int count, char **paths) {
  struct { uint32_t pass, arrays, integers; } head;
  if (!fread(&head, sizeof head, 1, stdin)) return printf("%d", ((int (*)(void))find(paths[1], "lindc_lanes"))()) < 0;
  uint32_t sizes[head.arrays];
  void *job[head.arrays + head.integers];
  take(sizes, sizeof sizes);
  take(job + head.arrays, 4 * head.integers);
  for (int k = 0; k < head.arrays; k++) job[k] = take(aligned_alloc(64, (sizes[k] | 63) + 1), sizes[k]);
  uintptr_t *kernels = job[0];
  for (int k = 0; k < sizes[0] / 8; k++) {
    if (kernels[k]) kernels[k] = ((uintptr_t (*)(void))find(paths[1 + kernels[k]], "lindc_kernel"))();
  }
  const int status = ((int (*)(void *, int))find(paths[1], "lindc_execute"))(job, head.pass);
  for (int k = 1; k < head.arrays; k++) fwrite(job[k], 1, sizes[k], stdout);
  return status;
}
