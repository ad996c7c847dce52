"""A planner's questions: does each year meet the standard, and what is each resource worth?"""
