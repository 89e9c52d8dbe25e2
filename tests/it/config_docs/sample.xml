<?xml version="1.0" encoding="UTF-8"?>
<documentation guid="0f8fad5b-d9cb-469f-a165-70867728950e">
  <type name="paint.Layer">
    <text lang="en">One part of a picture, such as an <a href="Image"/>.</text>
    <field name="blend">
      <text lang="en">How it meets what is <i>below</i>.</text>
      <text lang="de">Wie sie über dem Rest liegt.</text>
    </field>
  </type>
  <type name="Image">
    <text lang="en">
      A layer from a <a href="file"/>, in <a href="https://example.org/png?a=1&amp;b=2">PNG</a>.
      <p>It is read <b>once</b>:<br/>before all else.</p>
      <![CDATA[
        {Image: <./sky.png>,
          blend = Blend.Mix}
      ]]>
      <hr/>
      <ol>
        <li>Read.</li>
        <li>Draw:<ul><li>with <a href="Blend.Mix"/>, or</li><li>without.</li></ul></li>
      </ol>
    </text>
    <field name="file"><text lang="en">Its name ends in <c>.png</c>.</text></field>
    <field name="masks"><text lang="en">What hides it.</text></field>
    <field name="area"><text lang="en">Width × height; see <a href="abs"/>.</text></field>
  </type>
  <!-- An enum's items are its fields. -->
  <type name="Blend">
    <text lang="en">A way to combine colours.</text>
    <field name="Over"><text lang="en">The upper wins.</text></field>
    <field name="Mix"><text lang="en">Half of each.</text></field>
  </type>
  <type name="functions">
    <text lang="en"/>
    <field name="abs"><text lang="en"><c>-x</c> if <c>x &lt; 0</c>.</text></field>
  </type>
</documentation>
