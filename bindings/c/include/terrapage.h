// terrapage: a page cache, elevation files and a tile streamer.
//
// Errors. A function that can fail returns a tp_status, and tp_error_message() then tells the cause. A null pointer is an
// error, except for an array of no items and where a comment allows it. A function that frees ignores one.
//
// Structs. One whose first field is `size` may grow in later releases. Set it to zeros and `size` to its sizeof, also
// when the library is to fill it. A field that is 0 has its default.
//
// Text is UTF-8 and ends with a zero. An option is text such as "band=2", named after a flag of the terrapage command.
//
// Threads. Any number may use a cache, a file or a map at once. A streamer takes one call at a time, from any thread.
// No call may be under way on a handle that is being freed.
//
// Lifetimes. Handles can be freed in any order: each keeps alive what it needs. The library keeps no pointer that it is
// given, except for callbacks and their contexts. A pointer that it gives out says how long it lasts.
//
// Callbacks may run on any thread, several at once. They must return, and so neither throw nor longjmp.

#ifndef TERRAPAGE_H
#define TERRAPAGE_H

// This file is generated from src/. `UPDATE_HEADER=1 cargo test` in its crate rewrites it.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The mode that reads a file.
#define TP_MODE_READ 0

// The mode that reads and writes a file that exists.
#define TP_MODE_READ_WRITE 1

// The mode that reads and writes an empty file, in place of any that exists.
#define TP_MODE_CREATE 2

// The most ranges of indices that a patch is drawn with.
#define TP_RANGES_MAX 52

// The most cameras in a frame.
#define TP_VIEWS_MAX 16

// A value for `meshes`: tiles have heights, and no mesh.
#define TP_MESHES_NONE 0

// A value for `meshes`: a finer patch ends on the vertices of a coarser one, so all patches form one surface.
#define TP_MESHES_STITCHED 1

// A value for `meshes`: each patch hangs a wall from its edges, which hides the gaps between patches.
#define TP_MESHES_SKIRTS 2

// A value for `error_metric`: the screen-space error measures the distance between samples.
#define TP_METRIC_SAMPLE_SPACING 0

// A value for `error_metric`: it measures how far a tile's surface lies from the finest one, which gives flat
// ground fewer triangles.
#define TP_METRIC_GEOMETRIC 1

// How a call has ended. Later releases may add values, so take any but TP_OK for a failure.
typedef enum tp_status {
  // The call has succeeded.
  TP_OK = 0,
  // An argument or an option is out of range.
  TP_INVALID_INPUT = 1,
  // There is no such file.
  TP_NOT_FOUND = 2,
  // The file cannot be written.
  TP_READ_ONLY = 3,
  // Stored data is damaged or cut short.
  TP_CORRUPT = 4,
  // Input is larger than a stated limit allows.
  TP_TOO_LARGE = 5,
  // A format, a version or a feature is not supported.
  TP_UNSUPPORTED = 6,
  // Somebody else has changed a file since it was opened.
  TP_CHANGED = 7,
  // The cache has no page to give, or already has 1,023 files.
  TP_CACHE_FULL = 8,
  // A wait ran out of time.
  TP_TIMED_OUT = 9,
  // A device, a server or a callback has failed.
  TP_IO = 10,
  // A bug in the library. Free the handle that the call was given, and report the message.
  TP_BUG = 11,
} tp_status;

// Fixed memory for the pages of up to 1,023 files, and for the decoded tiles of maps.
typedef struct tp_cache tp_cache;

// A file whose pages are kept in a cache. Nothing else may change it meanwhile.
typedef struct tp_file tp_file;

// One elevation file of any format, or the merge of several.
typedef struct tp_map tp_map;

// Chooses a map's tiles for cameras, and loads them in the background.
typedef struct tp_streamer tp_streamer;

// The settings of a cache.
typedef struct tp_cache_settings {
  // The struct's sizeof.
  size_t size;
  // The memory for pages. The default is 64 MiB.
  size_t capacity_bytes;
  // The size of a page: a power of two from 512 B to 16 MiB. The default is 16 KiB.
  size_t page_size;
  // The memory for decoded tiles. The default is 16 MiB.
  size_t tile_capacity_bytes;
} tp_cache_settings;

// What has happened to a cache's pages since it was made.
typedef struct tp_cache_stats {
  // The struct's sizeof.
  size_t size;
  // Uses of a page that found it in the cache.
  uint64_t hits;
  // Uses of a page that did not find it there.
  uint64_t misses;
  // Pages that have left to make room.
  uint64_t evictions;
  // Changed pages that have been written.
  uint64_t write_backs;
  // The pages in the cache now.
  size_t resident;
  // The pages in the cache that have changes which are not written yet.
  size_t dirty;
} tp_cache_stats;

// The callbacks of a file that the caller implements. `length` and `read` are required. Each callback that
// returns an int returns 0 for success, and any other number for a failure.
typedef struct tp_callbacks {
  // The struct's sizeof.
  size_t size;
  // The first argument of each callback. It may be null.
  void *context;
  // The file's name in messages. A format without a header is recognized by this name, such as
  // "N27E086.hgt". It is copied, and may be null.
  const char *name;
  // Sets `length` to the file's length in bytes.
  int (*length)(void *context, uint64_t *length);
  // Reads up to `count` bytes from `offset`, and sets `done` to the number read. 0 bytes means the end of
  // the file.
  int (*read)(void *context, uint64_t offset, void *buffer, size_t count, size_t *done);
  // Writes all `count` bytes at `offset`. Past the end it grows the file, with zeros in any gap. If it is null, the file is read-only.
  int (*write)(void *context, uint64_t offset, const void *buffer, size_t count);
  // Cuts the file, or grows it with zeros. If it is null, tp_file_set_length fails.
  int (*set_length)(void *context, uint64_t length);
  // Makes all writes durable. It may be null.
  int (*sync)(void *context);
  // Is called once, after all other callbacks; keep `context` valid until then. It is called even if opening
  // fails, unless this struct is refused for its size or for a field of a later release. It may be null.
  void (*close)(void *context);
} tp_callbacks;

// A tile's place in the pyramid. Level 0 is the finest.
typedef struct tp_tile_id {
  // Its level.
  uint32_t level;
  // Its column among that level's tiles.
  uint32_t x;
  // Its row among them.
  uint32_t y;
} tp_tile_id;

// A rectangle of samples. It may reach beyond a map.
typedef struct tp_window {
  // The first column.
  int64_t x;
  // The first row.
  int64_t y;
  // The number of columns.
  uint32_t width;
  // The number of rows.
  uint32_t height;
} tp_window;

// A box along the axes of a map's local frame.
typedef struct tp_bounds {
  // The least x, y and z.
  double min[3];
  // The greatest x, y and z.
  double max[3];
} tp_bounds;

// A part of an index buffer.
typedef struct tp_range {
  // Its first index.
  uint32_t first;
  // The number of its indices.
  uint32_t count;
} tp_range;

// A piece of the picture: all of a tile, or one quarter of it.
typedef struct tp_patch {
  // The struct's sizeof.
  size_t size;
  // The tile, which has arrived in this frame or before.
  struct tp_tile_id tile;
  // The geomorphing factor: how much of its parent's shape to give the tile, from 0 to 1.
  float morph;
  // The ground to draw, in the tile's own columns and rows.
  struct tp_window samples;
  // The box over that ground, with the whole tile's range of heights. It is in the map's local frame.
  struct tp_bounds bounds;
  // The number of `ranges` that are filled. It is 0 without meshes.
  size_t range_count;
  // The parts of the tile's index buffer to draw.
  struct tp_range ranges[TP_RANGES_MAX];
} tp_patch;

// A vertex of a mesh, in 32 bytes.
typedef struct tp_vertex {
  // The offset from the tile's `mesh_origin`.
  float position[3];
  // The offset from the vertex to the parent tile's surface. Draw the vertex at position + patch.morph *
  // morph.
  float morph[3];
  // The x, y and z of the unit normal, where 127 stands for 1. The fourth byte is 127 in every vertex that
  // is drawn.
  int8_t normal[4];
  // The texture coordinates in the tile's heights, rim included, where 65,535 stands for 1.
  uint16_t uv[2];
} tp_vertex;

// A tile that has arrived. Its pointers last until the next update or wait.
typedef struct tp_tile {
  // The struct's sizeof.
  size_t size;
  // Which tile it is.
  struct tp_tile_id id;
  // The width of the rim of neighbouring samples around the tile's own.
  uint32_t padding;
  // The tile's own samples, without the rim, in the grid of its level.
  struct tp_window window;
  // Its heights in metres, row by row with the rim, with NaN for a void.
  const float *heights;
  // The number of floats in a row of `heights`.
  size_t stride;
  // The x and y of the centre of the first sample of `window`, in the map's local frame.
  double first_position[2];
  // The change of x from one column to the next, and of y from one row to the next.
  double step[2];
  // The vertex buffer of its mesh, or null without meshes.
  const struct tp_vertex *vertices;
  // The number of vertices.
  size_t vertex_count;
  // The index buffer, or null. Triangles are anticlockwise from above. Draw only the ranges of a patch.
  const uint32_t *indices;
  // The number of indices.
  size_t index_count;
  // The point that the vertices count from. Subtract the eye from it in doubles, and give the GPU the difference.
  double mesh_origin[3];
} tp_tile;

// Receives a message: a warning about a doubtful input, or else a note on what was done to an input.
// `message` lasts until the callback returns.
typedef void (*tp_log_callback)(void *context, bool is_warning, const char *message);

// A map's size and place.
typedef struct tp_map_info {
  // The struct's sizeof.
  size_t size;
  // The columns of level 0, which is the finest. Each level has half as many as the one before, rounded up.
  uint32_t width;
  // The rows of level 0.
  uint32_t height;
  // The number of levels.
  uint32_t levels;
  // The EPSG code of its coordinate system, or 0.
  uint32_t epsg;
  // The coordinate system as well-known text, or null. The text lasts as long as the map's handle.
  const char *wkt;
  // The x and y of the outer corner of its first sample.
  double corner[2];
  // The change of x from one column to the next, and of y from one row to the next.
  double step[2];
  // The metres upwards that a height of 1 stands for: 0.3048 for feet, and -1 for depths in metres.
  double metres_up;
  // Whether the map is georeferenced. If not, x and y are columns and rows.
  bool is_georeferenced;
  // Room for later fields. It is zeros.
  uint8_t reserved[7];
} tp_map_info;

// A half-line or a segment.
typedef struct tp_ray {
  // The struct's sizeof.
  size_t size;
  // Where the ray starts. A ray that starts on the ground or under it hits at once.
  double origin[3];
  // The ray's direction. It may have any length but 0.
  double direction[3];
  // How far the ray goes, in metres. The default, and so a length of 0, is a ray without end.
  double length;
} tp_ray;

// Where a ray first meets the ground, if it does.
typedef struct tp_hit {
  // The struct's sizeof.
  size_t size;
  // The point, in the space of the ray.
  double position[3];
  // The ground's unit normal there.
  double normal[3];
  // The metres along the ray.
  double distance;
  // Whether the ray meets the ground at all.
  bool is_found;
  // Whether the answer rests on the finest samples.
  bool is_exact;
  // Room for later fields. It is zeros.
  uint8_t reserved[6];
} tp_hit;

// The settings of a streamer.
typedef struct tp_streamer_settings {
  // The struct's sizeof.
  size_t size;
  // The memory for tiles and their meshes. The default is 64 MiB.
  size_t capacity_bytes;
  // The most pixels that the error may span on the screen. The default is 2.
  double screen_space_error;
  // The samples along a tile's side: a power of two from 16 to 1024. The default is the size that the map
  // is stored in, or else 256. With meshes, 64 is a good size.
  uint32_t tile_size;
  // The threads that load tiles. The default is 8.
  uint32_t threads;
  // TP_MESHES_NONE, TP_MESHES_STITCHED or TP_MESHES_SKIRTS.
  uint32_t meshes;
  // TP_METRIC_SAMPLE_SPACING or TP_METRIC_GEOMETRIC.
  uint32_t error_metric;
} tp_streamer_settings;

// A camera with square pixels, in the map's local frame.
typedef struct tp_camera {
  // The struct's sizeof.
  size_t size;
  // Where the eye is.
  double position[3];
  // The direction in which the camera looks. It may have any length but 0.
  double direction[3];
  // Which way is up in the picture. The default is z.
  double up[3];
  // The vertical field of view, in radians. The default is 60 degrees.
  double field_of_view;
  // The distance beyond which nothing is drawn. By default there is no limit.
  double far_distance;
  // For an orthographic projection, the metres from the picture's bottom to its top. The default is a
  // perspective projection.
  double orthographic_height;
  // The picture's width and height in pixels.
  uint32_t viewport[2];
} tp_camera;

// How much a frame has to draw, and how much has changed since the last one.
typedef struct tp_frame {
  // The struct's sizeof.
  size_t size;
  // The number of patches to draw for each camera. They cover the terrain in its view exactly once.
  size_t patch_counts[TP_VIEWS_MAX];
  // The number of tiles that are newly held, and are to be uploaded.
  size_t arrived_count;
  // The number of tiles that are no longer held, and are to be released.
  size_t left_count;
  // The number of tiles whose load has newly failed. Each is tried again for as long as it is wanted.
  size_t failure_count;
  // The number of regions in view that have nothing to draw. It is 0 once the coarsest level has arrived.
  size_t hole_count;
  // Whether every tile that the views want is drawn.
  bool is_full_detail;
  // Room for later fields. It is zeros.
  uint8_t reserved[7];
} tp_frame;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Makes a cache.
enum tp_status tp_cache_new(const struct tp_cache_settings *settings, struct tp_cache **cache);

// Fills `stats` with the cache's statistics.
enum tp_status tp_cache_get_stats(const struct tp_cache *cache, struct tp_cache_stats *stats);

// Frees the handle. The memory goes with the last file or map that uses it.
void tp_cache_free(struct tp_cache *cache);

// Opens a path or a URL in the mode TP_MODE_READ, TP_MODE_READ_WRITE or TP_MODE_CREATE. It takes the options for remote files.
enum tp_status tp_file_open(const struct tp_cache *cache,
                            const char *path,
                            uint32_t mode,
                            const char *const *options,
                            size_t option_count,
                            struct tp_file **file);

// Opens a file that the caller implements with callbacks, behind the cache.
enum tp_status tp_file_open_callbacks(const struct tp_cache *cache,
                                      const struct tp_callbacks *callbacks,
                                      struct tp_file **file);

// Sets `length` to the file's length in bytes.
enum tp_status tp_file_get_length(const struct tp_file *file, uint64_t *length);

// Reads `count` bytes from `offset`, and sets `done` to the number read. That is less than `count` only at
// the end of the file.
enum tp_status tp_file_read(const struct tp_file *file, uint64_t offset, void *buffer, size_t count, size_t *done);

// Writes `count` bytes at `offset`, into the cache. Past the end it grows the file, with zeros in any gap.
enum tp_status tp_file_write(const struct tp_file *file, uint64_t offset, const void *buffer, size_t count);

// Cuts the file, or grows it with zeros.
enum tp_status tp_file_set_length(const struct tp_file *file, uint64_t length);

// Writes the file's changed pages. A page whose write fails stays in the cache, and the next flush tries it
// again.
enum tp_status tp_file_flush(const struct tp_file *file);

// Flushes the file, and makes all writes durable. Once a sync has failed, every later one fails too.
enum tp_status tp_file_sync(const struct tp_file *file);

// Flushes, and frees the handle even if that fails. Changes that could not be written are then lost.
enum tp_status tp_file_close(struct tp_file *file);

// Fills `patch` with a patch of the last frame. `view` is the index of a camera, and `index` is below that
// view's count of patches. The nearest patches come first.
enum tp_status tp_streamer_get_patch(const struct tp_streamer *streamer,
                                     size_t view,
                                     size_t index,
                                     struct tp_patch *patch);

// Gives a tile that has arrived in the last frame. The coarsest come first.
enum tp_status tp_streamer_get_arrived(const struct tp_streamer *streamer, size_t index, struct tp_tile *tile);

// Sets `tile` to the ID of a tile that has left in the last frame.
enum tp_status tp_streamer_get_left(const struct tp_streamer *streamer, size_t index, struct tp_tile_id *tile);

// Sets `tile` to the ID of a tile whose load has failed in the last frame, and `cause` to the status of
// that load, whose message tp_error_message then gives. The tile will be tried again.
enum tp_status tp_streamer_get_failure(const struct tp_streamer *streamer,
                                       size_t index,
                                       struct tp_tile_id *tile,
                                       enum tp_status *cause);

// Sends warnings and notes to `callback`, which must not call the library. If it is null, as at the start,
// warnings go to standard error. Once this function returns, the earlier callback is called no more.
void tp_set_log(tp_log_callback callback, void *context);

// Opens files, folders, wildcards and URLs as one map. Where they overlap, later ones win. It reads little
// more than their headers. It takes the options for reading, for the grid and for remote files.
enum tp_status tp_map_open(const struct tp_cache *cache,
                           const char *const *paths,
                           size_t path_count,
                           const char *const *options,
                           size_t option_count,
                           struct tp_map **map);

// As tp_map_open, for one file that the caller implements with callbacks.
enum tp_status tp_map_open_callbacks(const struct tp_cache *cache,
                                     const struct tp_callbacks *callbacks,
                                     const char *const *options,
                                     size_t option_count,
                                     struct tp_map **map);

// Fills `info` with the map's size and place.
enum tp_status tp_map_get_info(const struct tp_map *map, struct tp_map_info *info);

// Reads the heights in a window of `level`, row by row, in the map's own unit, with NaN for a void and
// beyond the map. `count` is the number of floats that `heights` has room for, which must be enough for the
// window. A window has at most 2^28 samples.
enum tp_status tp_map_read(const struct tp_map *map,
                           uint32_t level,
                           struct tp_window window,
                           float *heights,
                           size_t count);

// Finds the bilinear height at each of `count` places, with NaN on a void and outside the map. `places` has
// two numbers for each place: x and y in the map's own coordinates. Each tile is read once, whatever the
// order of the places.
enum tp_status tp_map_sample(const struct tp_map *map, const double *places, size_t count, double *heights);

// Converts the three numbers at `point`, in place, from the map's own x, y and height to its local frame.
// That frame is in metres from the map's middle, with x east, y north and z up. Rays and streamers use it.
enum tp_status tp_map_to_local(const struct tp_map *map, double *point);

// The inverse of tp_map_to_local.
enum tp_status tp_map_from_local(const struct tp_map *map, double *point);

// Frees the handle. Streamers that were made from the map go on working.
void tp_map_free(struct tp_map *map);

// Casts a ray in the map's local frame, and blocks while it reads the tiles that it needs. The first call
// may convert the map into a temporary file, as tp_streamer_new does.
enum tp_status tp_map_cast_ray(const struct tp_map *map, const struct tp_ray *ray, struct tp_hit *hit);

// Casts a ray in the map's local frame, through the tiles that it holds now. It never blocks.
enum tp_status tp_streamer_cast_ray(const struct tp_streamer *streamer, const struct tp_ray *ray, struct tp_hit *hit);

// The message of the last call that has failed on this thread. The text lasts until another call fails on
// this thread.
const char *tp_error_message(void);

// The library's release, such as "0.2.0". The text lasts for ever.
const char *tp_version(void);

// Starts a streamer. Datasets and GeoTIFFs with overviews are read directly. This call converts other inputs
// into a temporary file, which happens once for each map.
enum tp_status tp_streamer_new(const struct tp_map *map,
                               const struct tp_streamer_settings *settings,
                               struct tp_streamer **streamer);

// Sets `bounds` to the box around the whole terrain. The box is in the map's local frame.
enum tp_status tp_streamer_get_bounds(const struct tp_streamer *streamer, struct tp_bounds *bounds);

// Makes a frame for `count` cameras from the best tiles that are in memory now, and fills `frame` with its
// counts. It never blocks.
enum tp_status tp_streamer_update(struct tp_streamer *streamer,
                                  const struct tp_camera *cameras,
                                  size_t count,
                                  struct tp_frame *frame);

// As tp_streamer_update, but first waits for every tile that the views want, as for a loading screen. If the
// wait fails, the next update gives the coarser picture, and lists all that has changed meanwhile.
enum tp_status tp_streamer_wait(struct tp_streamer *streamer,
                                const struct tp_camera *cameras,
                                size_t count,
                                uint32_t timeout_ms,
                                struct tp_frame *frame);

// Frees the streamer and its tiles. That takes at most about 50 ms; a thread whose read is stalled ends later.
void tp_streamer_free(struct tp_streamer *streamer);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TERRAPAGE_H */
