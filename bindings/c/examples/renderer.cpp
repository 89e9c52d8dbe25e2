// How an engine streams the meshes of a map that it reads by its own means: renderer FILE

#include <terrapage.h>

#include <cstdio>
#include <fstream>
#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <tuple>
#include <vector>

namespace {

void check(tp_status status) {
    if (status != TP_OK) throw std::runtime_error(tp_error_message());
}

// Zeros, and the size.
template <class T> T sized() {
    T value{};
    value.size = sizeof value;
    return value;
}

template <class T> using Handle = std::unique_ptr<T, void (*)(T *)>;

// Stands for a file in an engine's pack. Several threads read it at once.
struct PackEntry {
    std::mutex mutex;
    std::ifstream stream;
    uint64_t length;

    explicit PackEntry(const char *path) : stream(path, std::ios::binary | std::ios::ate), length(stream.tellg()) {
        if (!stream) throw std::runtime_error("the file cannot be opened");
    }
};

tp_callbacks callbacks_for(const char *path) {
    auto callbacks = sized<tp_callbacks>();
    callbacks.context = new PackEntry(path);
    callbacks.name = path;
    callbacks.length = [](void *context, uint64_t *length) noexcept {
        *length = static_cast<PackEntry *>(context)->length;
        return 0;
    };
    callbacks.read = [](void *context, uint64_t offset, void *buffer, size_t count, size_t *done) noexcept {
        auto &entry = *static_cast<PackEntry *>(context);
        std::lock_guard lock(entry.mutex);
        entry.stream.clear();
        entry.stream.seekg(offset).read(static_cast<char *>(buffer), count);
        *done = entry.stream.gcount();
        return entry.stream.bad() ? 1 : 0;
    };
    callbacks.close = [](void *context) noexcept { delete static_cast<PackEntry *>(context); };
    return callbacks;
}

Handle<tp_streamer> start_streamer(const char *path) {
    tp_cache *cache;
    const auto cache_settings = sized<tp_cache_settings>();
    check(tp_cache_new(&cache_settings, &cache));
    const Handle<tp_cache> cache_handle(cache, tp_cache_free);

    tp_map *map;
    const auto callbacks = callbacks_for(path);
    check(tp_map_open_callbacks(cache, &callbacks, nullptr, 0, &map));
    const Handle<tp_map> map_handle(map, tp_map_free);

    tp_streamer *streamer;
    auto settings = sized<tp_streamer_settings>();
    settings.meshes = TP_MESHES_STITCHED;
    settings.tile_size = 64;
    settings.screen_space_error = 8;
    check(tp_streamer_new(map, &settings, &streamer));
    return {streamer, tp_streamer_free};
}

// Stands for the buffers on a GPU.
struct Buffers {
    std::vector<tp_vertex> vertices;
    std::vector<uint32_t> indices;
};
using Gpu = std::map<std::tuple<uint32_t, uint32_t, uint32_t>, Buffers>;

Gpu::key_type key(tp_tile_id id) { return {id.level, id.x, id.y}; }

// Returns the number of triangles.
size_t draw(const tp_streamer *streamer, const tp_frame &frame, Gpu &gpu) {
    tp_tile_id id;
    for (size_t index = 0; index < frame.left_count; index++) {
        check(tp_streamer_get_left(streamer, index, &id));
        gpu.erase(key(id));
    }
    for (size_t index = 0; index < frame.arrived_count; index++) {
        auto tile = sized<tp_tile>();
        check(tp_streamer_get_arrived(streamer, index, &tile));
        gpu[key(tile.id)] = {{tile.vertices, tile.vertices + tile.vertex_count}, {tile.indices, tile.indices + tile.index_count}};
    }
    for (size_t index = 0; index < frame.failure_count; index++) {
        tp_status cause;
        check(tp_streamer_get_failure(streamer, index, &id, &cause));
        std::fprintf(stderr, "a tile will be tried again: %s\n", tp_error_message());
    }
    size_t triangles = 0;
    for (size_t index = 0; index < frame.patch_counts[0]; index++) {
        auto patch = sized<tp_patch>();
        check(tp_streamer_get_patch(streamer, 0, index, &patch));
        const Buffers &buffers = gpu.at(key(patch.tile));
        for (size_t at = 0; at < patch.range_count; at++) {
            // A draw call goes here. This only makes sure that its last vertex exists.
            const tp_range range = patch.ranges[at];
            static_cast<void>(buffers.vertices.at(buffers.indices.at(range.first + range.count - 1)));
            triangles += range.count / 3;
        }
    }
    return triangles;
}

void fly(const char *path) {
    const auto streamer = start_streamer(path);
    tp_bounds terrain;
    check(tp_streamer_get_bounds(streamer.get(), &terrain));

    auto camera = sized<tp_camera>();
    camera.position[2] = terrain.max[2] + 50;
    camera.direction[1] = 1;
    camera.direction[2] = -0.3;
    camera.viewport[0] = 1280;
    camera.viewport[1] = 720;
    Gpu gpu;
    for (int number = 0; number < 60; number++) {
        camera.position[1] = terrain.min[1] * (1 - number / 60.0);
        auto frame = sized<tp_frame>();
        // The first frame waits, as behind a loading screen. No other blocks.
        check(number == 0 ? tp_streamer_wait(streamer.get(), &camera, 1, 120000, &frame)
                          : tp_streamer_update(streamer.get(), &camera, 1, &frame));
        const size_t triangles = draw(streamer.get(), frame, gpu);
        if (number % 20 == 0) std::printf("frame %d: %zu triangles, %zu holes\n", number, triangles, frame.hole_count);
    }
}

} // namespace

int main(int argc, char **argv) try {
    if (argc != 2) throw std::runtime_error("give one elevation file");
    fly(argv[1]);
} catch (const std::exception &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
}
