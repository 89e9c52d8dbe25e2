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
        grid of the finest. All must be in one coordinate system.
      </text>
    </field>
    <field name="outputs"><text lang="en">The files to write from the merge, in this order.</text></field>
    <field name="cache"><text lang="en">The page cache that all reading goes through.</text></field>
    <field name="threads">
      <text lang="en">Threads that read and pack tiles, from 1 to 1024. Unset, there is one for each processor.</text>
    </field>
  </type>

  <type name="Source">
    <text lang="en">
      Elevation files, and how to read and correct them. A path alone will do for one.
      <![CDATA[
        {Source: <./survey-in-feet.tif>, scale = 0.3048, offset = -0.4, void = 0}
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
        Multiplies each height: 0.3048 turns feet into metres. With a scale or an
        <a href="offset"/>, the samples become floats.
      </text>
    </field>
    <field name="void">
      <text lang="en">
        A sample that stands for no data, besides any that the file names. It is the value as
        stored, before any scale or offset. Earlier sources show through voids.
      </text>
    </field>
    <field name="band"><text lang="en">The band to read, from 1.</text></field>
    <field name="size">
      <text lang="en">
        The columns and rows of a raw <c>.r16</c> or <c>.r32</c> file that is not square, such as
        <c>[1024, 512]</c>.
      </text>
    </field>
    <field name="encoding"><text lang="en">How the colours of an RGB PNG stand for heights.</text></field>
    <field name="entry"><text lang="en">The one file to take from an archive.</text></field>
  </type>

  <type name="Encoding">
    <text lang="en">A way to store heights in the colours of a picture.</text>
    <field name="Terrarium"><text lang="en">Red × 256 + green + blue / 256 − 32768 metres.</text></field>
    <field name="TerrainRgb"><text lang="en">(Red × 65536 + green × 256 + blue) / 10 − 10000 metres.</text></field>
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
          <li><c>.png</c>, <c>.r16</c>: heights stretched over 16 bits, for game engines</li>
        </ul>
      </text>
    </field>
    <field name="level"><text lang="en">The resolution: 0 is that of the merge, and each level halves it.</text></field>
    <field name="tile_size">
      <text lang="en">The samples along a dataset's tiles: a power of two from 16 to 1024. Unset, it is 256.</text>
    </field>
    <field name="levels">
      <text lang="en">The most levels of a dataset, from 1. Unset, they go on until one tile covers the map.</text>
    </field>
  </type>

  <type name="Cache">
    <text lang="en">
      The settings of the page cache. A size alone will do for one. A size is a number of bytes, or
      a string such as <c>"64MiB"</c> or <c>"1.5G"</c>, whose units are powers of 1024.
      <![CDATA[
        {Cache: "256MiB", page_size = "64KiB", read_ahead = false}
      ]]>
    </text>
    <field name="size"><text lang="en">The memory for pages: one page or more.</text></field>
    <field name="page_size"><text lang="en">A power of two from 512 bytes to 16 MiB.</text></field>
    <field name="read_ahead"><text lang="en">Whether pages are loaded early when a file is read in order.</text></field>
  </type>

  <type name="functions">
    <text lang="en">Angles are in radians. A result that is infinite or undefined is an error.</text>
    <field name="abs"><text lang="en">The number without its sign.</text></field>
    <field name="acos"><text lang="en">The angle whose cosine is <c>x</c>, from 0 to π.</text></field>
    <field name="asin"><text lang="en">The angle whose sine is <c>x</c>, from −π/2 to π/2.</text></field>
    <field name="atan"><text lang="en">The angle whose tangent is <c>x</c>, from −π/2 to π/2.</text></field>
    <field name="atan2"><text lang="en">The angle from the x axis to the point, from −π to π.</text></field>
    <field name="ceil"><text lang="en">The nearest whole number that is not below <c>x</c>.</text></field>
    <field name="clamp"><text lang="en"><c>x</c>, raised to <c>low</c> or lowered to <c>high</c> if it lies beyond them.</text></field>
    <field name="contains"><text lang="en">Whether an array has this element, or a string has this part.</text></field>
    <field name="cos"><text lang="en">The cosine.</text></field>
    <field name="degrees"><text lang="en">Turns radians into degrees.</text></field>
    <field name="ends_with"><text lang="en">Whether <c>part</c> is the end of the text.</text></field>
    <field name="exp"><text lang="en">The number e to the power of <c>x</c>.</text></field>
    <field name="extension"><text lang="en">What follows the last dot of the file's name, or <c>""</c>.</text></field>
    <field name="file_name"><text lang="en">The last name of the path.</text></field>
    <field name="flatten"><text lang="en">The elements of all the inner arrays, in one array.</text></field>
    <field name="floor"><text lang="en">The nearest whole number that is not above <c>x</c>.</text></field>
    <field name="join"><text lang="en">The parts in one string, with <c>glue</c> between them.</text></field>
    <field name="len"><text lang="en">The count of an array's elements, or of a string's characters.</text></field>
    <field name="ln"><text lang="en">The natural logarithm.</text></field>
    <field name="log10"><text lang="en">The logarithm to base 10.</text></field>
    <field name="log2"><text lang="en">The logarithm to base 2.</text></field>
    <field name="lower"><text lang="en">The text in lower case.</text></field>
    <field name="max"><text lang="en">The largest of the numbers.</text></field>
    <field name="min"><text lang="en">The smallest of the numbers.</text></field>
    <field name="number"><text lang="en">Converts a string, a bool or an enum's item to a number.</text></field>
    <field name="pad"><text lang="en">A whole number with zeros in front: <c>pad(8, 3)</c> is <c>"008"</c>.</text></field>
    <field name="parent"><text lang="en">The folder that the path lies in.</text></field>
    <field name="path"><text lang="en">Converts a string to a path.</text></field>
    <field name="pi"><text lang="en">The number π.</text></field>
    <field name="radians"><text lang="en">Turns degrees into radians.</text></field>
    <field name="range"><text lang="en">The numbers from <c>start</c> up to <c>end</c>, which is left out. <c>range(3)</c> is <c>[0, 1, 2]</c>.</text></field>
    <field name="replace"><text lang="en">The text with <c>new</c> in place of every <c>old</c>.</text></field>
    <field name="reverse"><text lang="en">The elements from the last to the first.</text></field>
    <field name="round"><text lang="en">The nearest whole number. Halves go away from 0.</text></field>
    <field name="sin"><text lang="en">The sine.</text></field>
    <field name="slice"><text lang="en">The elements or characters from <c>start</c> up to <c>end</c>, which is left out. They count from 0.</text></field>
    <field name="sort"><text lang="en">The elements in ascending order.</text></field>
    <field name="split"><text lang="en">The parts of the text between the separators.</text></field>
    <field name="sqrt"><text lang="en">The square root.</text></field>
    <field name="starts_with"><text lang="en">Whether <c>part</c> is the start of the text.</text></field>
    <field name="stem"><text lang="en">The file's name without its <a href="extension"/>.</text></field>
    <field name="string"><text lang="en">Converts anything but an object to a string.</text></field>
    <field name="sum"><text lang="en">The numbers added up.</text></field>
    <field name="tan"><text lang="en">The tangent.</text></field>
    <field name="trim"><text lang="en">The text without white space at its ends.</text></field>
    <field name="trunc"><text lang="en">The number without its fraction.</text></field>
    <field name="upper"><text lang="en">The text in upper case.</text></field>
    <field name="with_extension"><text lang="en">The path with another extension, or with none for <c>""</c>.</text></field>
  </type>
</documentation>
