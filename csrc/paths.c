/* The run-time choice of instruction set. */
#include <string.h>

#include "kernels.h"

static const kernels *const fastest_first[] = {
#ifdef MORLET_HAS_AVX
    &morlet_avx512,
    &morlet_avx2,
#endif
#ifdef MORLET_HAS_NEON
    &morlet_neon,
#endif
    &morlet_portable,
    NULL,
};

const char *morlet_path(size_t index)
{
    for (const kernels *const *path = fastest_first; *path; path++)
        if ((*path)->supported() && index-- == 0)
            return (*path)->name;
    return NULL;
}

const kernels *morlet_find_kernels(const char *name)
{
    for (const kernels *const *path = fastest_first; *path; path++)
        if (strcmp((*path)->name, name) == 0 && (*path)->supported())
            return *path;
    return NULL;
}
