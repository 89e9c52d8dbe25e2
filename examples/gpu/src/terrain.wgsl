// All positions count from the eye, so that 32 bits are enough on a planet.

struct View {
    projection: mat4x4f,
    // The ring's middle, and its radius.
    ring: vec4f,
    ring_colour: vec4f,
    sun: vec4f,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var linear: sampler;
@group(1) @binding(0) var colours: texture_2d<f32>;
@group(1) @binding(1) var normals: texture_2d<f32>;

struct Point {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) uv: vec2f,
}

// `placement` is the patch's: its mesh's origin, and its morph factor.
@vertex
fn place(
    @location(0) position: vec3f,
    @location(1) morph: vec3f,
    @location(2) uv: vec2f,
    @location(3) placement: vec4f,
) -> Point {
    let point = placement.xyz + (position + placement.w * morph);
    return Point(view.projection * vec4f(point, 1.0), point, uv);
}

@fragment
fn shade(point: Point) -> @location(0) vec4f {
    let normal = normalize(textureSample(normals, linear, point.uv).xyz);
    let light = 0.18 + 1.3 * max(dot(normal, view.sun.xyz), 0.0);
    let ground = light * textureSample(colours, linear, point.uv).rgb;
    let is_ring = abs(distance(point.position, view.ring.xyz) / view.ring.w - 1.0) < 0.15;
    return vec4f(select(ground, view.ring_colour.rgb, is_ring), 1.0);
}
