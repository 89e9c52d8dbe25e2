// Describes elevation files, finds their highest sample, and casts a ray at it: heights INPUT...

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <terrapage.h>

enum { SIDE = 256 };

static void check(tp_status status) {
    if (status != TP_OK) {
        fprintf(stderr, "error: %s\n", tp_error_message());
        exit(EXIT_FAILURE);
    }
}

// Puts the x, the y and the height of the highest sample in `summit`.
static void find_summit(const tp_map *map, const tp_map_info *info, double summit[3]) {
    static float heights[SIDE * SIDE];
    for (uint32_t top = 0; top < info->height; top += SIDE) {
        for (uint32_t left = 0; left < info->width; left += SIDE) {
            check(tp_map_read(map, 0, (tp_window){left, top, SIDE, SIDE}, heights, SIDE * SIDE));
            for (uint32_t at = 0; at < SIDE * SIDE; at++) {
                // A void is NaN, which is never higher.
                if (heights[at] > summit[2]) {
                    summit[0] = info->corner[0] + (left + at % SIDE + 0.5) * info->step[0];
                    summit[1] = info->corner[1] + (top + at / SIDE + 0.5) * info->step[1];
                    summit[2] = heights[at];
                }
            }
        }
    }
}

int main(int argc, char **argv) {
    tp_cache *cache;
    tp_map *map;
    tp_map_info info = {.size = sizeof info};
    check(tp_cache_new(&(tp_cache_settings){.size = sizeof(tp_cache_settings)}, &cache));
    check(tp_map_open(cache, (const char *const *)argv + 1, (size_t)argc - 1, NULL, 0, &map));
    check(tp_map_get_info(map, &info));
    printf("%u x %u samples in %u levels\n", info.width, info.height, info.levels);

    double summit[3] = {0, 0, -INFINITY}, height;
    find_summit(map, &info, summit);
    check(tp_map_sample(map, summit, 1, &height));
    printf("the highest is %.1f, at %.5f, %.5f\n", height, summit[0], summit[1]);

    check(tp_map_to_local(map, summit));
    tp_ray ray = {.size = sizeof ray, .origin = {summit[0], summit[1], summit[2] + 100}, .direction = {0, 0, -1}};
    tp_hit hit = {.size = sizeof hit};
    check(tp_map_cast_ray(map, &ray, &hit));
    printf("a ray from 100 m above it goes %.1f m\n", hit.distance);

    tp_map_free(map);
    tp_cache_free(cache);
    return hit.is_found ? EXIT_SUCCESS : EXIT_FAILURE;
}
