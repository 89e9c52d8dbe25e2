//! The corner, the steps and the size of a new grid.

use super::frame::Frame;
use super::{Area, Regrid};
use crate::error::{Error, ErrorKind, Result, Setting};
use crate::terrain::model::{Bounds, Description, Georeference};

/// Where the grid lies, and its columns and rows.
pub(super) fn lay_out(settings: &Regrid, frame: &Frame) -> Result<(Georeference, (u32, u32))> {
    if let Some(like) = &settings.like {
        return Ok((
            like.georeference.unwrap_or_default(),
            (like.width, like.height),
        ));
    }
    let (area, finest) = (
        frame.wanted.map_or(frame.data, |it| it.outer),
        frame.finest(),
    );
    let own = finest
        .transformer
        .is_none()
        .then(|| finest.map.description().georeference);
    // Without a georeference, y counts the rows.
    let from_corner = |area: Bounds, (x, y): (f64, f64)| match own {
        Some(None) => Georeference::new(area.west, area.south, x, y),
        _ => Georeference::new(area.west, area.north, x, -y),
    };
    let (width, height) = area.size();
    let is_partly_reprojected = !matches!(settings.area, Some(Area::Own(_)))
        && frame.sources.iter().any(|it| it.transformer.is_some());
    let grid = match (settings.step, settings.samples, own) {
        (None, Some(size), _) => {
            return Ok((
                from_corner(
                    area,
                    (width / f64::from(size.0), height / f64::from(size.1)),
                ),
                size,
            ));
        }
        (Some(step), Some(size), _) => {
            let area = area.resized((step.0 * f64::from(size.0), step.1 * f64::from(size.1)));
            return Ok((from_corner(area, step), size));
        }
        (Some(step), None, _) if step.0 > width && step.1 > height => {
            let unit = if finest.turn == Some(360.0) {
                "degrees"
            } else {
                "the output's unit"
            };
            let message = format!(
                "a step of {} is larger than the whole area, {area}, as it is in {unit}",
                step.0
            );
            return Err(Error::invalid_input(message).settled_by(
                Setting::Crs,
                "for a step in metres, choose a system such as local",
            ));
        }
        (None, None, Some(own)) => own.unwrap_or_default(),
        // The outline of reprojected inputs would put the grid off the samples of the finest one.
        (Some(step), None, Some(Some(own))) if is_partly_reprojected => {
            Georeference::new(own.corner_x, own.corner_y, step.0, -step.1)
        }
        (step, None, _) => {
            let side = rounded(frame.step(), 3, f64::round);
            let step = step.unwrap_or((side, side));
            // Grids whose corners are multiples of their step fit together.
            let is_anchored = own.is_some()
                || matches!(settings.area, Some(Area::Own(_)))
                || finest.turn == Some(width);
            from_corner(
                if is_anchored {
                    area
                } else {
                    Bounds::new(0.0, 0.0, 0.0, 0.0)
                },
                step,
            )
        }
    };
    let (window, limit) = (area.window_on(grid), Description::SIDE_MAX);
    if window.width.max(window.height) > limit {
        let message = format!(
            "at a step of {}, the area {area} is more than {limit} samples across",
            grid.step_x.abs()
        );
        return Err(Error::new(ErrorKind::TooLarge, message)
            .settled_by(Setting::Step, "choose smaller bounds or a larger step"));
    }
    Ok((grid.starting_at(window), (window.width, window.height)))
}

/// A positive `number` to so many significant `digits`.
pub(in crate::terrain) fn rounded(number: f64, digits: i32, round: fn(f64) -> f64) -> f64 {
    let shift = digits - 1 - number.log10().floor() as i32;
    let factor = 10_f64.powi(shift.abs());
    if shift >= 0 {
        round(number * factor) / factor
    } else {
        round(number / factor) * factor
    }
}
