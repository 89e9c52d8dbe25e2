//! Uploads the tiles that arrive, frees those that leave, and draws each view's patches.

use std::collections::HashMap;

use anyhow::{Context, Result};
use glam::{DMat4, DVec3, DVec4};
use terrapage::terrain::streamer::{Camera, Mesh, Patch, Projection, Tile, Vertex};
use terrapage::terrain::{Layer, TileId};
use wgpu::util::{BufferInitDescriptor, DeviceExt, TextureDataOrder};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages};

use crate::scene::{Pace, Scene};
use crate::terrain;

const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
const SKY: wgpu::Color = wgpu::Color {
    r: 0.25,
    g: 0.45,
    b: 0.8,
    a: 0.0,
};

/// A tile on the GPU.
struct Uploaded {
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    layers: wgpu::BindGroup,
}

pub struct Renderer {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pipeline: wgpu::RenderPipeline,
    sampler: wgpu::Sampler,
    depth: Option<wgpu::Texture>,
    tiles: HashMap<TileId, Uploaded>,
}

impl Renderer {
    pub fn new(adapter: &wgpu::Adapter, format: TextureFormat) -> Result<Self> {
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))
            .context("cannot use the GPU")?;
        let linear = wgpu::FilterMode::Linear;
        Ok(Self {
            pipeline: pipeline(&device, format),
            sampler: device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: linear,
                min_filter: linear,
                ..Default::default()
            }),
            depth: None,
            tiles: HashMap::new(),
            device,
            queue,
        })
    }

    /// Streams and draws one frame of `scene`.
    pub fn frame(&mut self, scene: &mut Scene, pace: Pace, target: &wgpu::Texture) -> Result<()> {
        let cameras = scene.cameras([target.width(), target.height()]);
        scene.stream(&cameras, pace)?;
        let selection = scene.streamer.selection();
        for id in selection.left() {
            self.tiles.remove(id);
        }
        // A tile that an edit has changed arrives again, and replaces the old one. The coarsest came before the first frame.
        let is_first = self.depth.is_none();
        for tile in selection
            .arrived()
            .iter()
            .chain(scene.streamer.tiles().filter(|_| is_first))
        {
            self.tiles.insert(tile.id(), self.upload(tile));
        }

        let depth = self.depth.take().filter(|it| it.size() == target.size());
        let depth = depth.unwrap_or_else(|| {
            self.device.create_texture(&texture(
                target.size(),
                DEPTH_FORMAT,
                TextureUsages::RENDER_ATTACHMENT,
            ))
        });
        let (mut encoder, is_ring_seen) = (
            self.device.create_command_encoder(&Default::default()),
            scene.is_ring_seen_by(&cameras[0])?,
        );
        for ((camera, view), load) in cameras
            .iter()
            .zip(selection.views())
            .zip([wgpu::LoadOp::Clear(SKY), wgpu::LoadOp::Load])
        {
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &target.create_view(&Default::default()),
                    depth_slice: None,
                    resolve_target: None,
                    ops: wgpu::Operations {
                        load,
                        store: wgpu::StoreOp::Store,
                    },
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &depth.create_view(&Default::default()),
                    depth_ops: Some(wgpu::Operations {
                        load: wgpu::LoadOp::Clear(0.0),
                        store: wgpu::StoreOp::Discard,
                    }),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            let [width, height] = camera.viewport.map(|side| side as f32);
            pass.set_viewport(target.width() as f32 - width, 0.0, width, height, 0.0, 1.0);
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &self.uniforms(scene, camera, is_ring_seen)?, &[]);
            self.draw(&mut pass, view.patches(), camera.position.into());
        }
        self.queue.submit([encoder.finish()]);
        self.depth = Some(depth);
        Ok(())
    }

    fn upload(&self, tile: &Tile) -> Uploaded {
        let (width, height) = (
            tile.stride() as u32,
            (tile.heights().len() / tile.stride()) as u32,
        );
        let layer = |format, bytes: &[u8]| {
            let settings = texture(
                wgpu::Extent3d {
                    width,
                    height,
                    depth_or_array_layers: 1,
                },
                format,
                TextureUsages::TEXTURE_BINDING,
            );
            self.device
                .create_texture_with_data(
                    &self.queue,
                    &settings,
                    TextureDataOrder::default(),
                    bytes,
                )
                .create_view(&Default::default())
        };
        let colours = match tile.layer(Layer::Texture) {
            Some(colours) => colours.as_bytes().to_vec(),
            None => tile
                .heights()
                .iter()
                .flat_map(|&it| terrain::colour(it).to_le_bytes())
                .collect(),
        };
        let colours = layer(TextureFormat::Rgba8UnormSrgb, &colours);
        let normals = layer(
            TextureFormat::Rgba8Snorm,
            bytemuck::cast_slice(tile.normals().expect("the scene asks for normals")),
        );
        Uploaded {
            vertices: self.buffer(mesh_of(tile).vertex_bytes(), BufferUsages::VERTEX),
            indices: self.buffer(
                bytemuck::cast_slice(mesh_of(tile).indices()),
                BufferUsages::INDEX,
            ),
            layers: self.bind_group(1, [&colours, &normals].map(BindingResource::TextureView)),
        }
    }

    fn draw(&self, pass: &mut wgpu::RenderPass<'_>, patches: &[Patch], eye: DVec3) {
        if patches.is_empty() {
            return;
        }
        // The eye is subtracted here, in 64 bits.
        let placement = |patch: &Patch| {
            (DVec3::from(mesh_of(&patch.tile).origin()) - eye)
                .as_vec3()
                .extend(patch.morph)
        };
        let placements = Vec::from_iter(patches.iter().map(placement));
        pass.set_vertex_buffer(
            1,
            self.buffer(bytemuck::cast_slice(&placements), BufferUsages::VERTEX)
                .slice(..),
        );
        for (number, patch) in (0..)
            .zip(patches)
            .filter(|(_, it)| !mesh_of(&it.tile).indices().is_empty())
        {
            let tile = &self.tiles[&patch.tile.id()];
            pass.set_bind_group(1, &tile.layers, &[]);
            pass.set_vertex_buffer(0, tile.vertices.slice(..));
            pass.set_index_buffer(tile.indices.slice(..), wgpu::IndexFormat::Uint32);
            for range in mesh_of(&patch.tile).ranges(patch) {
                pass.draw_indexed(range, 0, number..number + 1);
            }
        }
    }

    fn uniforms(
        &self,
        scene: &Scene,
        camera: &Camera,
        is_ring_seen: bool,
    ) -> Result<wgpu::BindGroup> {
        let ([right, up, forward], [east, north, zenith]) =
            (camera.axes()?.map(DVec3::from), scene.axes());
        let [x, y] = camera
            .viewport
            .map(|side| 2.0 * camera.focal_length() / f64::from(side));
        // Depth falls from 1 at the eye, which suits floats.
        let (depth, divisor) = match camera.projection {
            Projection::Perspective => (1e-4 * scene.distance * DVec4::W, forward.extend(0.0)),
            _ => ((-forward / camera.far).extend(1.0), DVec4::W),
        };
        let projection = DMat4::from_cols(
            (x * right).extend(0.0),
            (y * up).extend(0.0),
            depth,
            divisor,
        )
        .transpose();
        let rest = [
            (scene.ring - DVec3::from(camera.position)).extend(0.03 * scene.distance),
            if is_ring_seen {
                DVec4::new(1.0, 0.7, 0.0, 1.0)
            } else {
                DVec4::new(1.0, 0.0, 0.0, 1.0)
            },
            (0.8 * zenith - east - 0.2 * north).normalize().extend(0.0),
        ];
        let floats = projection
            .to_cols_array()
            .into_iter()
            .chain(rest.into_iter().flat_map(<[f64; 4]>::from));
        let buffer = self.buffer(
            bytemuck::cast_slice(&Vec::from_iter(floats.map(|it| it as f32))),
            BufferUsages::UNIFORM,
        );
        Ok(self.bind_group(
            0,
            [
                buffer.as_entire_binding(),
                BindingResource::Sampler(&self.sampler),
            ],
        ))
    }

    fn buffer(&self, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer_init(&BufferInitDescriptor {
            label: None,
            contents,
            usage,
        })
    }

    fn bind_group(&self, group: u32, resources: [BindingResource<'_>; 2]) -> wgpu::BindGroup {
        let entries = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
        let layout = &self.pipeline.get_bind_group_layout(group);
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &Vec::from_iter(entries),
        })
    }
}

fn mesh_of(tile: &Tile) -> &Mesh {
    tile.mesh().expect("the scene asks for meshes")
}

pub fn texture(
    size: wgpu::Extent3d,
    format: TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

fn pipeline(device: &wgpu::Device, format: TextureFormat) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::include_wgsl!("terrain.wgsl"));
    let vertices = wgpu::VertexBufferLayout {
        array_stride: size_of::<Vertex>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        // The shader passes over the vertex's own normal, since the map of normals has them all.
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 4 => Snorm8x4, 2 => Unorm16x2],
    };
    let placements = wgpu::VertexBufferLayout {
        array_stride: size_of::<[f32; 4]>() as u64,
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &wgpu::vertex_attr_array![3 => Float32x4],
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(vertices), Some(placements)],
        },
        primitive: wgpu::PrimitiveState {
            cull_mode: Some(wgpu::Face::Back),
            ..Default::default()
        },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH_FORMAT,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(format.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}
