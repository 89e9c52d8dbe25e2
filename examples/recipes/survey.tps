// Lays a survey over a base map. The survey is in feet, has another vertical datum, and holds 0
// where nothing was measured.
//
//   terrapage run examples/recipes/survey.tps --set shift=-1.8 --check

base = <./island>;
survey = <./summit-feet.asc>;
shift = -2.5;  // In metres
output = <surveyed.tpg>;

sources = [
    base,
    {Source: survey, scale = 0.3048, offset = shift, void = 0},
];
outputs = [{Output: output, tile_size = 128}];
cache = "16MiB";
