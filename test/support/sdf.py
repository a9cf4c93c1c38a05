"""A user's own SDF model, written the way that published ones are."""

WHEEL = """
    <link name="{side}">
      <pose>0 {y} 0.04 0 0 0</pose>
      <inertial><mass>0.1</mass><inertia><ixx>1e-4</ixx><iyy>1e-4</iyy><izz>1e-4</izz></inertia>
      </inertial>
      <collision name="c"><geometry><sphere><radius>0.04</radius></sphere></geometry></collision>
    </link>
    <joint name="{side}_joint" type="revolute">
      <parent>base</parent><child>{side}</child><axis><xyz>0 1 0</xyz></axis>
    </joint>"""
MODEL = f"""<?xml version="1.0"?>
<sdf version="1.8">
  <model name="rover">
    <pose>5 5 0.002 0 0 1</pose>
    <link name="base">
      <inertial><pose>-0.02 0 0.04 0 0 0</pose><mass>1</mass>
        <inertia><ixx>0.005</ixx><iyy>0.005</iyy><izz>0.005</izz></inertia></inertial>
      <collision name="caster"><pose>-0.08 0 0.02 0 0 0</pose>
        <geometry><sphere><radius>0.02</radius></sphere></geometry>
        <surface><friction><ode><mu>0</mu><mu2>0</mu2></ode></friction></surface></collision>
      <visual name="v"><geometry><mesh><uri>model://parts/body.obj</uri></mesh></geometry></visual>
      <sensor name="imu" type="imu"><topic>imu</topic></sensor>
    </link>{WHEEL.format(side="left", y=0.08)}{WHEEL.format(side="right", y=-0.08)}
    <plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive">
      <left_joint>left_joint</left_joint><right_joint>right_joint</right_joint>
      <wheel_separation>0.16</wheel_separation><wheel_radius>0.04</wheel_radius>
      <topic>cmd_vel</topic><tf_topic>/tf</tf_topic>
    </plugin>
  </model>
</sdf>"""


def write_model(folder, text=MODEL):
    """The model's own folder, beside another that holds its mesh."""
    for name in ("rover", "parts"):
        (folder / name).mkdir(exist_ok=True)
    (folder / "parts/body.obj").write_text("v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nf 1 2 3\n")
    (folder / "rover/model.sdf").write_text(text)
    return folder / "rover"
