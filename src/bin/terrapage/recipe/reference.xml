<?xml version="1.0" encoding="UTF-8"?>
<!-- The words of `terrapage recipe docs`. After a change, compile reference.bcd again:
     a test of docs.rs tells how. -->
<documentation>
  <type name="Recipe">
    <text lang="en">
      The members that <c>terrapage run</c> reads from a script. Any other member must be used by
      one of these, or have a name that starts with <c>_</c>.
      <![CDATA[
        shift = -0.4;
        sources = [<./srtm>, {Source: <./lidar.tif>, offset = shift}];
        outputs = [<./alps.tpg>, {Output: <./alps.png>, level = 2}];
      ]]>
      A path that starts with <c>./</c> or <c>../</c> is relative to the script, and any other to
      the current directory.
    </text>
    <field name="sources">
      <text lang="en">
        What is merged, in this order: later sources win where they have data. The result has the
        grid of the finest. Sources in several coordinate systems need outputs that name one.
      </text>
    </field>
    <field name="outputs"><text lang="en">The files to write from the merge, in this order.</text></field>
    <field name="cache"><text lang="en">The page cache that all reading goes through.</text></field>
    <field name="threads">
      <text lang="en">Threads that read and pack tiles, from 1 to 1024. Unset, there is one for each processor.</text>
    </field>
    <field name="order">
      <text lang="en">
        With <c>"finest"</c>, finer inputs lie on top, whatever their order. If another member uses
        this one, it is the script's own and no setting.
      </text>
    </field>
    <field name="strict">
      <text lang="en">
        Whether any warning is a failure, before any output appears. If another member uses this
        one, it is the script's own and no setting.
      </text>
    </field>
    <field name="remote">
      <text lang="en">
        How files on servers are read. If another member uses this one, it is the script's own and no
        setting.
      </text>
    </field>
  </type>

  <type name="Source">
    <text lang="en">
      Elevation files, and how to read and correct them. A path alone will do for one.
      <![CDATA[
        {Source: <./survey-in-feet.tif>, unit = "ft", offset = -0.4, void = 0}
      ]]>
    </text>
    <field name="path">
      <text lang="en">
        A file, an archive, a folder, a wildcard or a URL. The files of a folder or a wildcard are
        merged by name, and those that hold no heights are skipped.
      </text>
    </field>
    <field name="offset"><text lang="en">Added to each height, after <a href="scale"/>.</text></field>
    <field name="scale">
      <text lang="en">
        Multiplies each height: 0.3048 turns feet into metres, and the output says so. With a scale or an
        <a href="offset"/>, the samples become floats.
      </text>
    </field>
    <field name="void">
      <text lang="en">
        A sample that stands for no data, besides any that the file names. It is the value as
        stored, before any scale or offset. Earlier sources show through voids.
      </text>
    </field>
    <field name="band"><text lang="en">The band to read, from 1. Left out, it is the first, unless that is a picture's red.</text></field>
    <field name="size">
      <text lang="en">
        The columns and rows of a raw <c>.r16</c> or <c>.r32</c> file that is not square, such as
        <c>[1024, 512]</c>.
      </text>
    </field>
    <field name="encoding"><text lang="en">How the colours of a PNG, TIFF or WebP stand for heights.</text></field>
    <field name="entry"><text lang="en">The one file to take from an archive.</text></field>
    <field name="unit">
      <text lang="en">
        The unit of the files that state none, or of all if each states one: <c>"m"</c>,
        <c>"ft"</c>, <c>"us-ft"</c>, <c>"cm"</c> and more. Sources in different units are merged in
        metres.
      </text>
    </field>
    <field name="type">
      <text lang="en">
        The sample type of raw files, such as <c>"uint8"</c>, <c>"int16"</c> or <c>"float32"</c>.
      </text>
    </field>
    <field name="byte_order">
      <text lang="en">
        The byte order of raw files: <c>"little"</c> or <c>"big"</c>.
      </text>
    </field>
    <field name="base">
      <text lang="en">
        The height of black in a custom encoding. Unset, it is -10000.
      </text>
    </field>
    <field name="interval">
      <text lang="en">
        The height of one step of blue in a custom encoding. Unset, it is 0.1.
      </text>
    </field>
    <field name="list">
      <text lang="en">
        Whether <a href="path"/> is a text file with a path or a URL on each line.
      </text>
    </field>
    <field name="crs">
      <text lang="en">
        The coordinate system of files that name none, or of all if each names one: an EPSG code or
        well-known text.
      </text>
    </field>
    <field name="crs_file">
      <text lang="en">The same, from a <c>.prj</c> file.</text>
    </field>
    <field name="geoid">
      <text lang="en">A grid of the geoid's heights, such as <c>egm96_15.gtx</c>.</text>
    </field>
    <field name="heights">
      <text lang="en">
        What the geoid converts this source to: heights above the <c>"ellipsoid"</c> or the <c>"geoid"</c>.
      </text>
    </field>
  </type>

  <type name="Encoding">
    <text lang="en">A way to store heights in the colours of a picture.</text>
    <field name="Terrarium"><text lang="en">Red × 256 + green + blue / 256 − 32768 metres.</text></field>
    <field name="TerrainRgb"><text lang="en">(Red × 65536 + green × 256 + blue) / 10 − 10000 metres.</text></field>
    <field name="Gsi">
      <text lang="en">
        The same 24 bits as signed centimetres, where (128, 0, 0) is a void.
      </text>
    </field>
    <field name="Custom">
      <text lang="en">
        The base of the source, plus its interval × (red × 65536 + green × 256 + blue).
      </text>
    </field>
  </type>

  <type name="Output">
    <text lang="en">
      A file to write. A path alone will do for one. It appears whole or not at all, and replaces
      another only with <c>--force</c>.
      <![CDATA[
        {Output: <./alps.tpg>, tile_size = 512, levels = 4}
      ]]>
    </text>
    <field name="path">
      <text lang="en">
        A local file in a folder that exists. Its extension chooses the format:
        <ul>
          <li><c>.tpg</c>: a dataset, which is a pyramid of tiles</li>
          <li><c>.tif</c>: a Cloud-Optimized GeoTIFF</li>
          <li><c>.asc</c>: an ASCII grid, with a <c>.prj</c> beside it</li>
          <li><c>.png</c>, <c>.r16</c>, <c>.raw</c>: heights stretched over 16 bits, for game engines</li>
          <li><c>.r32</c>, <c>.exr</c>: heights as floats, for game engines</li>
          <li><c>.pmtiles</c>, <c>.mbtiles</c>: tiles for web maps</li>
        </ul>
      </text>
    </field>
    <field name="level"><text lang="en">The resolution: 0 is that of the merge, and each level halves it.</text></field>
    <field name="tile_size">
      <text lang="en">The samples along a tile's side, a power of two. Unset, it is 256 in a dataset, 512 in web tiles and 64 in a mesh.</text>
    </field>
    <field name="levels">
      <text lang="en">The most levels of a dataset, from 1. Unset, they go on until one tile covers the map.</text>
    </field>
    <field name="adaptive">
      <text lang="en">
        Whether a dataset stores each region only as finely as its source. Finer levels are then
        interpolated as they are read.
      </text>
    </field>
    <field name="max_error">
      <text lang="en">The most that a dataset's heights may be off, in their unit. Unset, it is lossless. For web tiles it then follows the zoom.</text>
    </field>
    <field name="unit">
      <text lang="en">
        The unit that heights or depths are converted to, as heights. Unset, it is that of the
        merge.
      </text>
    </field>
    <field name="crs">
      <text lang="en">
        The system to reproject to: an EPSG code, well-known text, or <c>"local"</c> for square metres
        around the middle of the data.
      </text>
    </field>
    <field name="crs_file">
      <text lang="en">The same, from a <c>.prj</c> file.</text>
    </field>
    <field name="bounds">
      <text lang="en">West, south, east and north, in the output's coordinates.</text>
    </field>
    <field name="bounds_lonlat">
      <text lang="en">The same, as longitudes and latitudes.</text>
    </field>
    <field name="step">
      <text lang="en">The size of a sample, in the output's units. Unset, it is that of the finest source.</text>
    </field>
    <field name="step_y">
      <text lang="en">That from row to row, if it differs.</text>
    </field>
    <field name="samples">
      <text lang="en">The columns and the rows, as in <c>[1025, 1025]</c>.</text>
    </field>
    <field name="like">
      <text lang="en">An elevation file whose system, bounds and size it takes.</text>
    </field>
    <field name="resampling">
      <text lang="en">
        One of <c>"nearest"</c>, <c>"bilinear"</c>, <c>"cubic"</c> and <c>"average"</c>. Unset, it is
        bilinear, and averaged where it reduces.
      </text>
    </field>
    <field name="fill">
      <text lang="en">Whether voids are closed smoothly. A number closes only those within so many samples of a height.</text>
    </field>
    <field name="feather">
      <text lang="en">The samples over which each source blends into those under it.</text>
    </field>
    <field name="engine">
      <text lang="en">Makes it a landscape for <c>"unreal"</c>, <c>"unity"</c> or <c>"godot"</c>.</text>
    </field>
    <field name="range">
      <text lang="en">
        The lowest and the highest height that a heightmap's values span, or a relief's tints.
      </text>
    </field>
    <field name="split">
      <text lang="en">The columns and the rows of parts, which share one range and their edge samples.</text>
    </field>
    <field name="layer">
      <text lang="en">
        A picture in place of heights: <c>"hillshade"</c>, <c>"slope"</c>, <c>"aspect"</c>, <c>"normal"</c>
        or <c>"relief"</c>.
      </text>
    </field>
    <field name="tiles">
      <text lang="en">
        Web tiles: <c>"terrarium"</c>, <c>"terrain-rgb"</c> or <c>"quantized-mesh"</c>. A <c>.pmtiles</c> or an
        <c>.mbtiles</c> has the first by default. Any other path is then a folder.
      </text>
    </field>
    <field name="zoom">
      <text lang="en">Their first and last zoom. Unset, they run from 0 to what the data warrants in each place.</text>
    </field>
    <field name="tile_format"><text lang="en">That of their pictures: <c>"png"</c>, or by default <c>"webp"</c>.</text></field>
    <field name="void_height"><text lang="en">The metres that their voids get. Unset, they are 0.</text></field>
    <field name="attribution"><text lang="en">Whom their metadata credits. Unset, it is whom the sources do.</text></field>
    <field name="geoid">
      <text lang="en">A grid of the geoid's heights, with which those of a mesh are converted to the ellipsoid.</text>
    </field>
  </type>

  <type name="Cache">
    <text lang="en">
      The settings of the page cache and the disk cache. A size alone will do for one. A size is a number
      of bytes, or a string such as <c>"64MiB"</c> or <c>"1.5G"</c>, whose units are powers of 1024.
      <![CDATA[
        {Cache: "256MiB", page_size = "64KiB", read_ahead = false}
      ]]>
    </text>
    <field name="size"><text lang="en">The memory for pages: one page or more.</text></field>
    <field name="page_size"><text lang="en">A power of two from 512 bytes to 16 MiB.</text></field>
    <field name="read_ahead"><text lang="en">Whether pages are loaded early when a file is read in order.</text></field>
    <field name="disk_cache"><text lang="en">A folder in which what is read from servers is kept for later runs.</text></field>
    <field name="disk_cache_size">
      <text lang="en">The most that it takes there. Unset, it is as before, or 10 GiB in a new folder.</text>
    </field>
    <field name="disk_cache_local">
      <text lang="en">Whether local files are kept there too, as for an SSD in front of a slower disk.</text>
    </field>
    <field name="direct">
      <text lang="en">Whether local sources are read past the system's cache, as suits data that is larger than memory.</text>
    </field>
  </type>

  <type name="Remote">
    <text lang="en">
      How files on servers are read. The command's flags win over these settings.
      <![CDATA[
        {Remote: attempts = 10, connections = 4, headers = ["X-Api-Key: 5ec2e7"]}
      ]]>
    </text>
    <field name="offline"><text lang="en">Whether no server is asked, and all comes from the disk cache.</text></field>
    <field name="immutable">
      <text lang="en">Whether remote files never change. The disk cache then keeps all, and checks none.</text>
    </field>
    <field name="ignore_query">
      <text lang="en">Whether the disk cache takes URLs that differ only in their query for one file.</text>
    </field>
    <field name="attempts">
      <text lang="en">The tries of a request. Unset, there are 3, and more for a minute while the server is busy.</text>
    </field>
    <field name="timeout"><text lang="en">The seconds for which a server may be silent. Unset, they are 15.</text></field>
    <field name="connections"><text lang="en">The requests on their way at once, from 1 to 1024. Unset, they are 32.</text></field>
    <field name="headers"><text lang="en">Headers for the servers of the inputs, each as <c>"Name: value"</c>.</text></field>
    <field name="validator">
      <text lang="en">
        What shows that a file has changed: <c>"etag"</c>, or for mirrors <c>"last-modified"</c> or
        <c>"length"</c>. Unset, it is the first.
      </text>
    </field>
  </type>
</documentation>
