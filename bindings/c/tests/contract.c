// The promises of the header, as a C program meets them. It writes files in the current directory.

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <terrapage.h>

#define EXPECT(truth) \
    ((truth) ? (void)0 : (fprintf(stderr, "line %d: %s\nlast error: %s\n", __LINE__, #truth, tp_error_message()), exit(1)))
#define OK(call) EXPECT((call) == TP_OK)
#define FAILS(call, status, words) EXPECT((call) == (status) && strstr(tp_error_message(), words))
#define REFUSES_NULL(call) FAILS(call, TP_INVALID_INPUT, "null pointer")
#define SIZED(type) (type){.size = sizeof(type)}

// A file in memory.
typedef struct {
    pthread_mutex_t mutex;
    char bytes[1 << 16];
    uint64_t length;
    int failure, syncs, closes;
} Pack;

static int pack_length(void *context, uint64_t *length) {
    *length = ((Pack *)context)->length;
    return 0;
}

static int pack_read(void *context, uint64_t offset, void *buffer, size_t count, size_t *done) {
    Pack *pack = context;
    pthread_mutex_lock(&pack->mutex);
    // Short reads are allowed.
    *done = offset >= pack->length ? 0 : pack->length - offset;
    *done = *done > count ? count : *done;
    *done = *done > 1000 ? 1000 : *done;
    if (*done > 0) memcpy(buffer, pack->bytes + offset, *done);
    int failure = pack->failure;
    pthread_mutex_unlock(&pack->mutex);
    return failure;
}

static int pack_write(void *context, uint64_t offset, const void *buffer, size_t count) {
    Pack *pack = context;
    pthread_mutex_lock(&pack->mutex);
    int failure = pack->failure;
    if (!failure) memcpy(pack->bytes + offset, buffer, count);
    if (!failure && offset + count > pack->length) pack->length = offset + count;
    pthread_mutex_unlock(&pack->mutex);
    return failure;
}

static int pack_sync(void *context) {
    ((Pack *)context)->syncs++;
    return 0;
}

static void pack_close(void *context) { ((Pack *)context)->closes++; }

static tp_callbacks fresh(Pack *pack, const char *name, const char *contents) {
    *pack = (Pack){.mutex = PTHREAD_MUTEX_INITIALIZER, .length = strlen(contents)};
    strcpy(pack->bytes, contents);
    return (tp_callbacks){sizeof(tp_callbacks), pack, name, pack_length, pack_read, pack_write, NULL, pack_sync, pack_close};
}

static const char GRID[] = "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner 5000000\ncellsize 10\nNODATA_value -1\n1 2 -1\n3 4 7\n";
static Pack pack;
static tp_cache *cache;

static void file_on_disk_keeps_its_bytes(void) {
    tp_file *file;
    char text[16];
    size_t done;
    uint64_t length;
    OK(tp_file_open(cache, "bytes.bin", TP_MODE_CREATE, NULL, 0, &file));
    OK(tp_file_write(file, 100000, "ridge line", 10));
    OK(tp_file_set_length(file, 100005));
    OK(tp_file_sync(file));
    OK(tp_file_close(file));
    OK(tp_file_open(cache, "bytes.bin", TP_MODE_READ, NULL, 0, &file));
    OK(tp_file_get_length(file, &length));
    OK(tp_file_read(file, 99999, text, sizeof text, &done));
    EXPECT(length == 100005 && done == 6 && memcmp(text, "\0ridge", 6) == 0);
    FAILS(tp_file_write(file, 0, "x", 1), TP_READ_ONLY, "bytes.bin");
    OK(tp_file_close(file));
    FAILS(tp_file_open(cache, "absent.bin", TP_MODE_READ_WRITE, NULL, 0, &file), TP_NOT_FOUND, "absent.bin");
    EXPECT(file == NULL);
    FAILS(tp_file_open(cache, "bytes.bin", 9, NULL, 0, &file), TP_INVALID_INPUT, "no mode 9");
    FAILS(tp_file_open(cache, "\xff", TP_MODE_READ, NULL, 0, &file), TP_INVALID_INPUT, "UTF-8");
}

static void failed_write_stays_until_a_flush_succeeds(void) {
    tp_file *file;
    tp_callbacks callbacks = fresh(&pack, "save.dat", "old bytes");
    tp_cache_stats stats = SIZED(tp_cache_stats);
    OK(tp_file_open_callbacks(cache, &callbacks, &file));
    OK(tp_file_write(file, 0, "new", 3));
    pack.failure = 28;
    FAILS(tp_file_flush(file), TP_IO, "`write` has returned 28");
    OK(tp_cache_get_stats(cache, &stats));
    EXPECT(stats.dirty == 1 && stats.misses > 0 && stats.size == sizeof stats);
    pack.failure = 0;
    OK(tp_file_sync(file));
    EXPECT(strcmp(pack.bytes, "new bytes") == 0 && pack.syncs == 1 && pack.closes == 0);
    FAILS(tp_file_set_length(file, 1), TP_INVALID_INPUT, "set_length");
    OK(tp_file_close(file));
    EXPECT(pack.closes == 1);
}

static void callbacks_are_closed_once_when_opening_fails(void) {
    tp_file *file;
    tp_map *map;
    tp_callbacks callbacks = fresh(&pack, "notes.txt", "no heights");
    FAILS(tp_map_open_callbacks(cache, &callbacks, NULL, 0, &map), TP_UNSUPPORTED, "notes.txt");
    REFUSES_NULL(tp_map_open_callbacks(NULL, &callbacks, NULL, 0, &map));
    REFUSES_NULL(tp_file_open_callbacks(cache, &callbacks, NULL));
    callbacks.read = NULL;
    REFUSES_NULL(tp_file_open_callbacks(cache, &callbacks, &file));
    EXPECT(pack.closes == 4);
}

static void *read_and_fail(void *file) {
    char byte;
    size_t done;
    EXPECT(*tp_error_message() == 0);
    for (uint64_t at = 0; at < 2000; at++) {
        OK(tp_file_read(file, at % strlen(GRID), &byte, 1, &done));
        EXPECT(byte == GRID[at % strlen(GRID)]);
    }
    FAILS(tp_file_write(file, 0, "x", 1), TP_READ_ONLY, "");
    return NULL;
}

static void threads_share_a_file_and_keep_their_own_messages(void) {
    tp_file *file;
    pthread_t threads[3];
    tp_callbacks callbacks = fresh(&pack, NULL, GRID);
    callbacks.write = NULL;
    OK(tp_file_open_callbacks(cache, &callbacks, &file));
    REFUSES_NULL(tp_file_flush(NULL));
    for (int at = 0; at < 3; at++) pthread_create(&threads[at], NULL, read_and_fail, file);
    for (int at = 0; at < 3; at++) pthread_join(threads[at], NULL);
    EXPECT(strstr(tp_error_message(), "null pointer"));
    OK(tp_file_close(file));
}

static void note_warning(void *context, bool is_warning, const char *message) {
    if (is_warning) snprintf(context, 300, "%s", message);
}

static tp_map *open_grid(const char *const *options, size_t count) {
    tp_map *map;
    tp_callbacks callbacks = fresh(&pack, "grid.asc", GRID);
    OK(tp_map_open_callbacks(cache, &callbacks, options, count, &map));
    return map;
}

static void map_gives_heights_and_voids(void) {
    char warning[300] = "";
    tp_set_log(note_warning, warning);
    tp_map *map = open_grid((const char *[]){"void=7", "source_crs=EPSG:32632", "source_unit=ft", "byte_order=big"}, 4);
    tp_set_log(NULL, NULL);
    EXPECT(strstr(warning, "no effect") && strstr(warning, "(option byte_order)"));

    tp_map_info info = SIZED(tp_map_info);
    OK(tp_map_get_info(map, &info));
    EXPECT(info.width == 3 && info.height == 2 && info.levels == 1 && info.epsg == 32632 && strstr(info.wkt, "PROJCS"));
    EXPECT(info.is_georeferenced && info.corner[1] == 5000020 && info.step[1] == -10 && info.metres_up == 0.3048);

    float heights[5] = {0, 0, 0, 0, 99};
    OK(tp_map_read(map, 0, (tp_window){-1, 1, 4, 1}, heights, 5));
    EXPECT(isnan(heights[0]) && heights[1] == 3 && heights[2] == 4 && isnan(heights[3]) && heights[4] == 99);
    FAILS(tp_map_read(map, 0, (tp_window){0, 0, 3, 2}, heights, 5), TP_INVALID_INPUT, "room for 5");
    FAILS(tp_map_read(map, 256, (tp_window){0, 0, 1, 1}, heights, 5), TP_INVALID_INPUT, "no level 256");
    OK(tp_map_read(map, 0, (tp_window){INT64_MAX, INT64_MIN, 2, 2}, heights, 5));
    EXPECT(isnan(heights[1]));

    double places[] = {500010, 5000010, 500025, 5000015, NAN, 0}, found[3];
    OK(tp_map_sample(map, places, 3, found));
    EXPECT(found[0] == 2.5 && isnan(found[1]) && isnan(found[2]));

    double point[] = {500010, 5000010, 100};
    OK(tp_map_to_local(map, point));
    tp_ray ray = {sizeof ray, {point[0], point[1], point[2]}, {0, 0, -2}, 0};
    tp_hit hit = SIZED(tp_hit);
    OK(tp_map_cast_ray(map, &ray, &hit));
    OK(tp_map_from_local(map, hit.position));
    EXPECT(hit.is_found && hit.is_exact && fabs(hit.position[0] - 500010) < 1e-6 && fabs(hit.position[2] - 2.5) < 1e-4);
    ray.length = 10;
    OK(tp_map_cast_ray(map, &ray, &hit));
    EXPECT(!hit.is_found);
    tp_map_free(map);
    EXPECT(pack.closes == 1);

    FAILS(tp_map_open(cache, (const char *[]){"."}, 1, (const char *[]){"band"}, 1, &map), TP_INVALID_INPUT, "name=value");
    FAILS(tp_map_open(cache, (const char *[]){"."}, 1, (const char *[]){"zoom=1"}, 1, &map), TP_INVALID_INPUT, "no option");
}

static void structs_of_other_releases_work_as_far_as_they_can(void) {
    struct { tp_cache_settings known; uint64_t later; } settings = {{.size = sizeof settings}, 0};
    struct { tp_cache_stats known; uint64_t later; } stats = {{.size = sizeof stats, .dirty = 5}, 7};
    tp_cache *other;
    OK(tp_cache_new(&settings.known, &other));
    OK(tp_cache_get_stats(other, &stats.known));
    EXPECT(stats.known.dirty == 0 && stats.later == 7);
    tp_cache_free(other);
    settings.later = 1;
    FAILS(tp_cache_new(&settings.known, &other), TP_UNSUPPORTED, "later release");
    settings.known.size = 0;
    FAILS(tp_cache_new(&settings.known, &other), TP_INVALID_INPUT, "sizeof");
}

static void streamer_outlives_its_map_and_serves_two_views(void) {
    tp_map *map = open_grid(NULL, 0);
    tp_streamer *streamer;
    OK(tp_streamer_new(map, &SIZED(tp_streamer_settings), &streamer));
    tp_map_free(map);

    // As a later release would have them.
    struct { tp_camera known; double later; } cameras[2] = {
        {{.size = sizeof *cameras, .position = {0, 0, 50}, .direction = {0, 0, 1}, .viewport = {64, 64}}, 0},
        {{.size = sizeof *cameras, .position = {0, 0, 50}, .direction = {0, 0, -1}, .orthographic_height = 99, .viewport = {64, 64}}, 0},
    };
    tp_frame frame = SIZED(tp_frame);
    tp_tile tile = SIZED(tp_tile);
    tp_patch patch = SIZED(tp_patch);
    tp_tile_id id;
    REFUSES_NULL(tp_streamer_wait(streamer, &cameras[0].known, 2, 60000, NULL));
    OK(tp_streamer_wait(streamer, &cameras[0].known, 2, 60000, &frame));
    EXPECT(frame.is_full_detail && frame.arrived_count == 1 && frame.patch_counts[0] == 0 && frame.patch_counts[1] == 1);
    OK(tp_streamer_get_arrived(streamer, 0, &tile));
    EXPECT(tile.vertices == NULL && tile.heights[(tile.padding + 1) * tile.stride + tile.padding + 2] == 7);
    EXPECT(tile.first_position[0] == -10 && tile.first_position[1] == 5 && tile.step[1] == -10);
    OK(tp_streamer_get_patch(streamer, 1, 0, &patch));
    EXPECT(patch.samples.width == 3 && patch.bounds.max[2] == 7 && patch.range_count == 0);
    FAILS(tp_streamer_get_patch(streamer, 2, 0, &patch), TP_INVALID_INPUT, "no view 2");
    FAILS(tp_streamer_get_left(streamer, 0, &id), TP_INVALID_INPUT, "the frame has 0");
    tp_status cause;
    FAILS(tp_streamer_get_failure(streamer, 0, &id, &cause), TP_INVALID_INPUT, "the frame has 0");
    FAILS(tp_streamer_update(streamer, &cameras[0].known, 17, &frame), TP_INVALID_INPUT, "at most 16");

    tp_hit hit = SIZED(tp_hit);
    OK(tp_streamer_cast_ray(streamer, &(tp_ray){sizeof(tp_ray), {10, -5, 50}, {0, 0, -1}, 0}, &hit));
    EXPECT(hit.is_found && fabs(hit.distance - 43) < 1e-4);
    tp_streamer_free(streamer);
}

static void null_pointers_are_errors(void) {
    tp_cache *other;
    tp_file *file;
    tp_map *map = open_grid(NULL, 0), *no_map;
    tp_streamer *streamer;
    size_t done;
    double point[3] = {0};
    REFUSES_NULL(tp_cache_new(NULL, &other));
    REFUSES_NULL(tp_cache_new(&SIZED(tp_cache_settings), NULL));
    REFUSES_NULL(tp_cache_get_stats(cache, NULL));
    REFUSES_NULL(tp_file_open(cache, NULL, TP_MODE_READ, NULL, 0, &file));
    REFUSES_NULL(tp_file_open(cache, "bytes.bin", TP_MODE_READ, NULL, 1, &file));
    REFUSES_NULL(tp_file_open_callbacks(cache, NULL, &file));
    OK(tp_file_open(cache, "bytes.bin", TP_MODE_READ_WRITE, NULL, 0, &file));
    REFUSES_NULL(tp_file_get_length(file, NULL));
    REFUSES_NULL(tp_file_read(file, 0, NULL, 1, &done));
    REFUSES_NULL(tp_file_read(file, 0, point, 1, NULL));
    REFUSES_NULL(tp_file_write(file, 0, NULL, 1));
    REFUSES_NULL(tp_file_set_length(NULL, 0));
    REFUSES_NULL(tp_file_sync(NULL));
    OK(tp_file_read(file, 0, NULL, 0, &done));
    OK(tp_file_close(file));
    REFUSES_NULL(tp_map_open(cache, (const char *[]){NULL}, 1, NULL, 0, &no_map));
    REFUSES_NULL(tp_map_get_info(NULL, &SIZED(tp_map_info)));
    REFUSES_NULL(tp_map_read(map, 0, (tp_window){0, 0, 1, 1}, NULL, 1));
    REFUSES_NULL(tp_map_sample(map, NULL, 1, point));
    REFUSES_NULL(tp_map_to_local(map, NULL));
    REFUSES_NULL(tp_map_from_local(NULL, point));
    REFUSES_NULL(tp_map_cast_ray(map, NULL, &SIZED(tp_hit)));
    REFUSES_NULL(tp_streamer_new(map, NULL, &streamer));
    OK(tp_streamer_new(map, &SIZED(tp_streamer_settings), &streamer));
    REFUSES_NULL(tp_streamer_get_bounds(streamer, NULL));
    REFUSES_NULL(tp_streamer_update(streamer, NULL, 1, &SIZED(tp_frame)));
    REFUSES_NULL(tp_streamer_get_patch(NULL, 0, 0, &SIZED(tp_patch)));
    REFUSES_NULL(tp_streamer_get_arrived(NULL, 0, &SIZED(tp_tile)));
    REFUSES_NULL(tp_streamer_cast_ray(NULL, &SIZED(tp_ray), &SIZED(tp_hit)));
    tp_streamer_free(streamer);
    tp_map_free(map);
    tp_cache_free(NULL);
    tp_map_free(NULL);
    tp_streamer_free(NULL);
    OK(tp_file_close(NULL));
}

int main(int argc, char **argv) {
    EXPECT(argc == 2 && strcmp(tp_version(), argv[1]) == 0);
    OK(tp_cache_new(&SIZED(tp_cache_settings), &cache));
    file_on_disk_keeps_its_bytes();
    failed_write_stays_until_a_flush_succeeds();
    callbacks_are_closed_once_when_opening_fails();
    threads_share_a_file_and_keep_their_own_messages();
    map_gives_heights_and_voids();
    structs_of_other_releases_work_as_far_as_they_can();
    streamer_outlives_its_map_and_serves_two_views();
    null_pointers_are_errors();
    tp_cache_free(cache);
    return 0;
}
