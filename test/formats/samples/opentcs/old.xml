<?xml version="1.0" encoding="UTF-8"?>
<model version="0.0.2" name="Yard">
  <point id="1" name="Gate" xPosition="0" yPosition="0" type="REPORT_POSITION"/>
  <point id="2" name="Bay" xPosition="4000" yPosition="0" vehicleOrientationAngle="90.0" type="PARK_POSITION"/>
  <point id="3" name="Shelf" xPosition="4000" yPosition="3500" type="HALT_POSITION"/>
  <path id="4" name="Gate --- Bay" sourcePoint="Gate" destinationPoint="Bay" maxVelocity="1000" maxReverseVelocity="300" locked="false"/>
  <path id="5" name="Bay --- Shelf" sourcePoint="Bay" destinationPoint="Shelf" maxVelocity="500" maxReverseVelocity="0" locked="false"/>
  <path id="6" name="Shelf --- Gate" sourcePoint="Shelf" destinationPoint="Gate" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <locationType id="7" name="Plug">
    <allowedOperation name="Recharge"/>
  </locationType>
  <locationType id="8" name="Rack"/>
  <location id="9" name="Charger" type="Plug">
    <link point="Bay"/>
  </location>
  <location id="10" name="Goods in" type="Rack">
    <link point="Shelf"/>
  </location>
  <block id="11" name="Aisle">
    <member name="Bay --- Shelf"/>
    <member name="Shelf"/>
  </block>
</model>
