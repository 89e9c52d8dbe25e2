// Writes 16-bit heightmaps for a game engine, one for each level of detail, and a small preview.
//
//   terrapage run examples/recipes/landscape.tps --set terrain=alps.tpg --set details=5

terrain = <./island/*.asc>;
name = <landscape>;
details = 3;

heightmaps = for level in range(details) => {Output: name + "-" + level + ".r16", level};

sources = [terrain];
outputs = heightmaps + [{Output: name + ".png", level = details - 1}];
cache = {Cache: "128MiB", page_size = "64KiB"};
