<?xml version="1.0" encoding="UTF-8"?>
<!-- The words on the built-in functions, for hosts that have none of their own. -->
<documentation>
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
