//! The window, its keys and its mouse.

use std::{sync::Arc, thread};

use anyhow::{Context, Result};
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::{ElementState, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{KeyCode, PhysicalKey};
use winit::window::{Window, WindowId};

use crate::editor::Tool;
use crate::renderer::Renderer;
use crate::scene::{Pace, Scene};

/// In radians for each press of an arrow.
const TURN: f64 = 0.04;

struct Screen {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    settings: wgpu::SurfaceConfiguration,
    renderer: Renderer,
}

struct App {
    scene: Scene,
    screen: Option<Screen>,
    pointer: [f64; 2],
    outcome: Result<()>,
}

pub fn run(scene: Scene) -> Result<()> {
    let mut app = App {
        scene,
        screen: None,
        pointer: [0.0; 2],
        outcome: Ok(()),
    };
    EventLoop::new()
        .context("there can be no window; --png needs none")?
        .run_app(&mut app)?;
    app.outcome
}

impl Screen {
    fn open(events: &ActiveEventLoop) -> Result<Self> {
        let [width, height] = crate::SIZE;
        let window = Arc::new(
            events.create_window(
                Window::default_attributes()
                    .with_title("terrapage on wgpu")
                    .with_inner_size(PhysicalSize::new(width, height)),
            )?,
        );
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let surface = instance.create_surface(Arc::clone(&window))?;
        let options = wgpu::RequestAdapterOptions {
            compatible_surface: Some(&surface),
            ..Default::default()
        };
        let adapter =
            pollster::block_on(instance.request_adapter(&options)).context("there is no GPU")?;
        let settings = surface
            .get_default_config(&adapter, width, height)
            .context("the GPU cannot draw in this window")?;
        let renderer = Renderer::new(&adapter, settings.format)?;
        surface.configure(&renderer.device, &settings);
        Ok(Self {
            window,
            surface,
            settings,
            renderer,
        })
    }

    fn draw(&mut self, scene: &mut Scene) -> Result<()> {
        self.window.request_redraw();
        match self.surface.get_current_texture() {
            wgpu::CurrentSurfaceTexture::Success(frame)
            | wgpu::CurrentSurfaceTexture::Suboptimal(frame) => {
                self.renderer.frame(scene, Pace::RealTime, &frame.texture)?;
                self.renderer.queue.present(frame);
            }
            _ => self
                .surface
                .configure(&self.renderer.device, &self.settings),
        }
        Ok(())
    }
}

impl App {
    fn handle(&mut self, events: &ActiveEventLoop, event: WindowEvent) -> Result<()> {
        let (Some(screen), scene) = (&mut self.screen, &mut self.scene) else {
            return Ok(());
        };
        match event {
            WindowEvent::CloseRequested => events.exit(),
            WindowEvent::RedrawRequested => screen.draw(scene)?,
            WindowEvent::Resized(size) => {
                (screen.settings.width, screen.settings.height) =
                    (size.width.max(1), size.height.max(1));
                screen
                    .surface
                    .configure(&screen.renderer.device, &screen.settings);
            }
            WindowEvent::CursorMoved { position, .. } => self.pointer = position.into(),
            WindowEvent::MouseInput {
                state: ElementState::Pressed,
                ..
            } => {
                scene.ring = scene
                    .pick(
                        self.pointer,
                        [screen.settings.width, screen.settings.height],
                    )?
                    .unwrap_or(scene.ring);
            }
            WindowEvent::MouseWheel { delta, .. } => {
                let notches = match delta {
                    MouseScrollDelta::LineDelta(_, lines) => lines.into(),
                    MouseScrollDelta::PixelDelta(pixels) => pixels.y / 40.0,
                };
                scene.distance = (scene.distance * 0.85_f64.powf(notches)).clamp(2.0, 1e8);
            }
            WindowEvent::KeyboardInput { event, .. } if event.state.is_pressed() => {
                match event.physical_key {
                    PhysicalKey::Code(KeyCode::Escape) => events.exit(),
                    PhysicalKey::Code(key) => press(scene, key),
                    PhysicalKey::Unidentified(_) => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn stop_on_error(&mut self, events: &ActiveEventLoop, result: Result<()>) {
        if result.is_err() {
            self.outcome = result;
            events.exit();
        }
    }
}

fn press(scene: &mut Scene, key: KeyCode) {
    let (editor, sample) = (scene.editor.clone(), scene.sample_at(scene.ring));
    let edit = |tool| {
        drop(thread::spawn(move || {
            editor
                .apply(tool, sample)
                .unwrap_or_else(|error| eprintln!("{error}"))
        }))
    };
    match key {
        KeyCode::ArrowLeft => scene.heading += TURN,
        KeyCode::ArrowRight => scene.heading -= TURN,
        KeyCode::ArrowUp => scene.elevation = (scene.elevation + TURN).min(1.57),
        KeyCode::ArrowDown => scene.elevation = (scene.elevation - TURN).max(0.05),
        KeyCode::KeyD => edit(Tool::Dig),
        KeyCode::KeyC => edit(Tool::Cut),
        _ => {}
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.screen.is_none() {
            let opened = Screen::open(events).map(|screen| self.screen = Some(screen));
            self.stop_on_error(events, opened);
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let handled = self.handle(events, event);
        self.stop_on_error(events, handled);
    }

    /// The surface goes while its display is still there.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.screen = None;
    }
}
