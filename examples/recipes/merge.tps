// Merges a folder of tiles into a dataset and a GeoTIFF, in the current directory.
// The island is made up. To merge tiles of your own:
//
//   terrapage run examples/recipes/merge.tps --set tiles=downloads --set name=alps

tiles = <./island>;
name = <island>;

sources = [tiles];
outputs = [name + ".tpg", name + ".tif"];
