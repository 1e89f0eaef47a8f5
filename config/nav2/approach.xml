<!--
  Takes the machine to the start of a push. It has no recoveries: those of Nav2's default tree spin,
  back up and clear the costmaps, and none of that is safe beside a drop. A failure goes to the bridge.
-->
<root BTCPP_format="4" main_tree_to_execute="DozerApproach">
  <BehaviorTree ID="DozerApproach">
    <PipelineSequence>
      <RateController hz="0.5">
        <ComputePathToPose planner_id="GridBased" goal="{goal}" path="{path}"/>
      </RateController>
      <FollowPath controller_id="FollowPath" path="{path}"/>
    </PipelineSequence>
  </BehaviorTree>
</root>
