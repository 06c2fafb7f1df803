<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<model version="7.0.0" name="Yard">
  <point name="Gate" positionX="0" positionY="0" positionZ="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="Bay" positionX="4000" positionY="0" positionZ="0" vehicleOrientationAngle="90.0" type="PARK_POSITION"/>
  <point name="Shelf" positionX="4000" positionY="3500" positionZ="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <path name="Gate --- Bay" sourcePoint="Gate" destinationPoint="Bay" length="4000" maxVelocity="1000" maxReverseVelocity="300" locked="false">
    <peripheralOperation completionRequired="true" executionTrigger="AFTER_ALLOCATION" locationName="Shutter" name="Open"/>
    <peripheralOperation completionRequired="false" executionTrigger="AFTER_MOVEMENT" locationName="Shutter" name="Close"/>
    <pathLayout connectionType="DIRECT" layerId="0"/>
  </path>
  <path name="Bay --- Shelf" sourcePoint="Bay" destinationPoint="Shelf" length="3500" maxVelocity="500" maxReverseVelocity="0" locked="false"/>
  <path name="Shelf --- Gate" sourcePoint="Shelf" destinationPoint="Gate" length="5315" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <locationType name="Plug">
    <allowedOperation name="CHARGE"/>
  </locationType>
  <locationType name="Rack">
    <allowedOperation name="Load cargo"/>
  </locationType>
  <locationType name="Door">
    <allowedPeripheralOperation name="Open"/>
  </locationType>
  <location name="Charger" positionX="5000" positionY="0" positionZ="0" locked="false" type="Plug">
    <link point="Bay"/>
  </location>
  <location name="Goods in" positionX="5000" positionY="3500" positionZ="0" locked="false" type="Rack">
    <link point="Shelf"/>
  </location>
  <location name="Shutter" positionX="2000" positionY="-900" positionZ="0" locked="false" type="Door"/>
  <block name="Aisle" type="SINGLE_VEHICLE_ONLY">
    <member name="Bay --- Shelf"/>
    <member name="Goods in"/>
  </block>
</model>
