//! Pictures without a window.

use std::{fs, io, path::Path};

use anyhow::{Context, Result};
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

use crate::renderer::{self, Renderer};
use crate::scene::{Pace, Scene};

const FORMAT: TextureFormat = TextureFormat::Rgba8UnormSrgb;

pub struct Offscreen {
    renderer: Renderer,
    target: wgpu::Texture,
}

impl Offscreen {
    /// The width is a multiple of 64, as a copy from the GPU needs.
    pub fn new([width, height]: [u32; 2]) -> Result<Self> {
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let adapter = pollster::block_on(instance.request_adapter(&Default::default()))
            .context("there is no GPU")?;
        let (renderer, size) = (
            Renderer::new(&adapter, FORMAT)?,
            wgpu::Extent3d {
                width,
                height,
                depth_or_array_layers: 1,
            },
        );
        let target = renderer.device.create_texture(&renderer::texture(
            size,
            FORMAT,
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        ));
        Ok(Self { renderer, target })
    }

    /// The pixels of a frame that has waited for its tiles, row by row. The sky's alpha is 0.
    pub fn draw(&mut self, scene: &mut Scene) -> Result<Vec<[u8; 4]>> {
        self.renderer.frame(scene, Pace::Waiting, &self.target)?;
        let (device, row_bytes) = (&self.renderer.device, 4 * self.target.width());
        let buffer = &device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: u64::from(row_bytes * self.target.height()),
            usage: BufferUsages::COPY_DST | BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(row_bytes),
            ..Default::default()
        };
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            self.target.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            self.target.size(),
        );
        self.renderer.queue.submit([encoder.finish()]);
        // If this fails, so does getting the range.
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(buffer.get_mapped_range(..)?.as_chunks().0.to_vec())
    }

    pub fn save(&mut self, scene: &mut Scene, path: &Path) -> Result<()> {
        let colours = Vec::from_iter(
            self.draw(scene)?
                .into_iter()
                .flat_map(|[red, green, blue, _]| [red, green, blue]),
        );
        let file =
            fs::File::create(path).with_context(|| format!("{}: cannot write", path.display()))?;
        let mut encoder = png::Encoder::new(
            io::BufWriter::new(file),
            self.target.width(),
            self.target.height(),
        );
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&colours)?;
        Ok(writer.finish()?)
    }
}
